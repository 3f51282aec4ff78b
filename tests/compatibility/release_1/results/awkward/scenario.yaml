format: 1
start: 2024-10-27 01:00
timezone: Europe/Berlin
duration: 4h
step: 1h
grid:
  buy_per_kwh: [0.1, 0.4, 0.2, 0.3]
  outages:
  - {from: '01:00', to: '02:00'}
components:
  NA: {type: load, p_kw: 10}
  '1': {type: battery, capacity_kwh: 20, power_kw: 5}
  süd:
    type: building
    zones:
      =room: {ua_kw_per_k: 0.3, capacity_kwh_per_k: 2, heating_kw: 8}
weather: {temp_air_c: 5}
control: {schedule: baseline}
versions: {python: 3.11.7, mosaik-microgrid: 0.1.0, mosaik: 3.6.0, pandapower: 3.5.6, pvlib: 0.16.1, pyomo: 6.11.0,
  highspy: 1.16.1, numpy: 2.4.6, scipy: 1.17.1, pandas: 2.3.3}
