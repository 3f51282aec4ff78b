format: 1
start: 2024-07-16 00:00
timezone: Europe/Berlin
duration: 4h
step: 1h
grid:
  buy_per_kwh: [0.1, 0.4, 0.2, 0.3]
components:
  home:
    type: building
    zones:
      north: {ua_kw_per_k: 0.3, capacity_kwh_per_k: 2, heating_kw: 8}
      south: {ua_kw_per_k: 0.3, capacity_kwh_per_k: 2, heating_kw: 8}
  lot:
    type: parking
    visits:
      per_day: 2
      arrival: {mean: '00:30'}
      stay: {mean: 2h}
      cars: [type-1]
weather: {temp_air_c: 5}
speed: 9000
versions: {python: 3.11.7, mosaik-microgrid: 0.1.0, mosaik: 3.6.0, pandapower: 3.5.6, pvlib: 0.16.1, pyomo: 6.11.0,
  highspy: 1.16.1, numpy: 2.4.6, scipy: 1.17.1, pandas: 2.3.3}
