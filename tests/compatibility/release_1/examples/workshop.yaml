# A workshop with a battery and three cars on one bus, over a morning on which the price rises.
format: 1
start: 2024-07-16 06:00
timezone: Europe/Berlin
duration: 4h
step: 30min
seed: 1

grid:
  buy_per_kwh: {daily: {"00:00": 0.10, "08:00": 0.30, "09:00": 0.15}}

forecast: {load: 0.1}

components:
  machines: {type: load, p_kw: 20}
  store: {type: battery, capacity_kwh: 20, power_kw: 10}
  lot:
    type: parking
    visits:
      per_day: 3
      arrival: {mean: "07:00", sd: 20min, min: "06:00"}
      stay: {mean: 2h, sd: 15min}
      cars: [{capacity_kwh: 40, max_kw: 11}]
