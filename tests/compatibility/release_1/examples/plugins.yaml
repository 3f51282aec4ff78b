# Run in this folder: mosaik-microgrid run plugins.yaml --allow-external
format: 1
start: 2024-07-16 00:00
duration: 4h
step: 1h
grid:
  buy_per_kwh: [0.1, 0.4, 0.2, 0.3]
components:
  house: {type: load, p_kw: 10}
  store: {type: battery, capacity_kwh: 40, power_kw: 10, soc_start: 0.25, charge_efficiency: 1, discharge_efficiency: 1}
  pump:
    type: custom
    use: plugins:Pump
    parameters: {m3_per_kwh: 2, drain_m3_per_h: 6, tank_m3: 8, price_per_m3: 1}
    state: {level_m3: 0}
    draws_kw: 10
