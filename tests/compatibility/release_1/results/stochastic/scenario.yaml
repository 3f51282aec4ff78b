format: 1
start: 2024-07-16 00:00
timezone: Europe/Berlin
duration: 4h
step: 1h
grid:
  buy_per_kwh: [0.1, 0.4, 0.2, 0.3]
  settlement: {imbalance_per_kwh: 0.1}
components:
  house: {type: load, p_kw: 10}
  store: {type: battery, capacity_kwh: 20, power_kw: 5}
  diesel: {type: generator, p_max_kw: 10, p_min_kw: 2, cost_per_kwh: 0.25, start_cost: 0.2}
forecast: {load: 0.2}
control:
  schedule: stochastic
  realtime: none
  stochastic: {scenarios: 2}
versions: {python: 3.11.7, mosaik-microgrid: 0.1.0, mosaik: 3.6.0, pandapower: 3.5.6, pvlib: 0.16.1, pyomo: 6.11.0,
  highspy: 1.16.1, numpy: 2.4.6, scipy: 1.17.1, pandas: 2.3.3}
