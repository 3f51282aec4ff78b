format: 1
start: 2024-07-16 00:00
timezone: Europe/Berlin
duration: 4h
step: 1h
grid:
  buy_per_kwh: [0.1, 0.4, 0.2, 0.3]
  import_limit_kw: 200
components:
  house: {type: load, p_kw: 10, bus: 2}
  store:
    type: battery
    capacity_kwh: 20
    power_kw: 5
    bus: 3
    droop: {q_max_kvar: 2}
network: {case: simple_four_bus_system, v_min_pu: 0.95}
control: {schedule: central, realtime: none}
versions: {python: 3.11.7, mosaik-microgrid: 0.1.0, mosaik: 3.6.0, pandapower: 3.5.6, pvlib: 0.16.1, pyomo: 6.11.0,
  highspy: 1.16.1, numpy: 2.4.6, scipy: 1.17.1, pandas: 2.3.3}
