format: 1
start: 2024-07-16 00:00
timezone: Europe/Berlin
duration: 4h
step: 1h
grid:
  buy_per_kwh: [0.1, 0.4, 0.2, 0.3]
components:
  tank:
    type: custom
    use: release_1_plugins:Tank
    parameters: {size_kwh: 6}
    draws_kw: 4
    state: {level_kwh: 0}
  store:
    type: battery
    capacity_kwh: 20
    power_kw: 5
    plant:
      simulator:
        python: release_1_plugins:Cell
        model: Cell
        write: {set_p_kw: P}
        read: {soc: soc}
control: {schedule: central, realtime: none}
speed: 1000000.0
versions: {python: 3.11.7, mosaik-microgrid: 0.1.0, mosaik: 3.6.0, pandapower: 3.5.6, pvlib: 0.16.1, pyomo: 6.11.0,
  highspy: 1.16.1, numpy: 2.4.6, scipy: 1.17.1, pandas: 2.3.3}
