# A month of an office with PV, EVs and a battery, under a commercial rate with demand charges.
# The rate and all figures are made up. `--set forecast.load=0.1` shows what wrong forecasts cost.
format: 1
start: 2024-07-01 00:00
timezone: America/New_York
duration: 31d
step: 1h
seed: 1

weather: {file: "pvlib:723170TYA.CSV"}  # the typical year of Greensboro, NC, which pvlib installs

grid:
  sell_per_kwh: 0.04
  tariff:
    energy:
      on-peak: {per_kwh: 0.14, when: &afternoons {months: [6, 7, 8, 9], days: weekdays, hours: "13:00-19:00"}}
      off-peak: {per_kwh: 0.08}  # all other times
    demand:
      facility: {per_kw: 11}  # on the month's highest import
      on-peak: {per_kw: 15, when: *afternoons}
    demand_window: 1h
    standing_per_month: 120
    holidays: US

components:
  office:
    type: load
    p_kw:
      daily: {"00:00": 28, "06:00": 55, "08:00": 95, "11:00": 115, "14:00": 130, "17:00": 85, "19:00": 45, "22:00": 28}
      weekend: {"00:00": 28, "09:00": 40, "18:00": 28}
      vary: {sky: 0.12, noise: 0.06}
  roof: {type: pv, rated_kw: 40}
  cars:
    type: parking
    visits:
      per_day: 10
      per_weekend_day: 1
      arrival: {mean: "08:30", sd: 45min}
      stay: {mean: 9h, sd: 1h}
      cars: [{capacity_kwh: 60, max_kw: 11}]
  store: {type: battery, capacity_kwh: 200, power_kw: 80, soc_min: 0.1, soc_max: 0.9, wear_per_kwh: 0.02}
