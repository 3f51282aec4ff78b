# Each form of a series, and each key that can stand beside `file`. The data are made up.
format: 1
description: Series, visits and weather from files
start: 2024-06-01 08:00
timezone: Europe/Berlin
duration: 4h
step: 30min
seed: 7
weather: {file: data/weather.csv, timezone: UTC, fill: linear, latitude_deg: 50, longitude_deg: 8, wind_m_per_s: 7}
grid:
  buy_per_kwh: {file: data/prices.csv, column: Nord, day_first: true, decimal: ",", fill: previous}
  sell_ratio: 0.5
  co2_kg_per_kwh: {every: 2h, values: [0.4, 0.3]}
components:
  listed: {type: load, p_kw: [1, 2, 3, 4, 5, 6, 7, 8]}
  by-clock: {type: load, p_kw: {daily: {06:00: 3, 09:15: 5}}}
  saturday: {type: load, p_kw: {daily: [1, 2, 3], weekend: [4, 5, 6]}}
  varied: {type: load, p_kw: {daily: [10], vary: {season: 0.6, sky: 0.7, noise: 0.1}}}
  metered:
    type: load
    p_kw: {file: data/meter.csv, column: energy, unit: Wh, scale: 2, every: 1h, start: 2024-06-01 06:00, timezone: UTC+1}
  roof: {type: pv, rated_kw: 20}
  turbine: {type: wind, rated_kw: 5, curve: [[3, 0], [12, 1], [25, 1]], hub_height_m: 30}
  lot: {type: parking, charge_points: 1, visits: {file: data/visits.csv}}
  depot:
    type: parking
    visits:
      file: data/sessions.csv
      columns: {arrival: In, departure: Out, energy_kwh: Charged}
      units: {energy_kwh: Wh}
      max_kw: 11
  street:
    type: parking
    visits:
      - {per_day: 9, per_weekend_day: 4, activity: shop, cars: [type-1, {model: type-2, share: 2}]}
      - per_day: 2
        arrival: {mean: "09:00", sd: 20min, min: "08:00", max: "10:00"}
        stay: {mean: 1h30min, sd: 15min, min: 1h, max: 2h}
        soc_arrival: {mean: 0.5, sd: 0.1, min: 0.2, max: 0.7}
        soc_target: 0.75
        cars: [{capacity_kwh: 60, max_kw: 22}]
