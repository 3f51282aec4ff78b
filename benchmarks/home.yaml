# A home with PV and a battery. The benchmark adds real prices and weather.
format: 1
start: 2024-01-01 00:00
timezone: Europe/Berlin
duration: 90d
step: 1h
grid: {buy_per_kwh: 0.1, sell_ratio: 0.5}
weather: {file: "pvlib:723170TYA.CSV"}
components:
  house:
    type: load
    p_kw:
      daily: [0.4, 0.4, 0.4, 0.4, 0.4, 0.5, 0.9, 1.1, 0.7, 0.6, 0.6, 0.7, 0.9, 0.7, 0.6, 0.6, 0.9, 1.4, 1.7, 1.6, 1.2, 1, 0.7, 0.5]
      vary: {noise: 0.2}
  roof: {type: pv, rated_kw: 6}
  store: {type: battery, capacity_kwh: 10, power_kw: 5}
