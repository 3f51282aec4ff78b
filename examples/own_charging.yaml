# Run in this folder: mosaik-microgrid run own_charging.yaml --allow-external
format: 1
start: 2024-07-16 00:00
duration: 1d
grid:
  buy_per_kwh: {daily: {"00:00": 0.22, "11:00": 0.12, "16:00": 0.34}}
control:
  schedule: own_charging:no_plan
  realtime: own_charging:least_laxity_first
components:
  garage:
    type: parking
    visits: {per_day: 24, activity: work, soc_target: 0.85, cars: [type-1, type-2]}
    min_kw: 4.14
    taper_soc: 0.8
    limit_kw: 80
    panels:
      east: {limit_kw: 35, charge_points: [1-10]}
