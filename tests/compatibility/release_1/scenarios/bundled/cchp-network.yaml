# Three buildings and a supplier share cooling, heat and power in an island.
# After Bui, Hussain, Kim and Im, Energies 11 (2018) 2351.
# The CHP units and the stores have the paper's ratings, and money is in won. All that is marked is assumed.
# Each value of a profile holds for two hours. For the weekend: --set start=2018-07-21
format: 1
start: 2018-07-17 00:00
timezone: Asia/Seoul
duration: 1d
step: 1h

grid:
  buy_per_kwh: 0
  outages: [{from: "00:00", to: "24:00"}]

control:
  schedule: community
  tariffs: {electricity_per_kwh: 90, heat_per_kwh: 35, cooling_per_kwh: 45}  # assumed

# Assumed. Heat and cooling rank above all electric load, so the supplier's plant is the last to lose power.
penalties: {storage_per_kwh: 1000, ev_per_kwh: 1000, shed_per_kwh: 2000, critical_per_kwh: 8000}

components:
  echp:
    type: chp
    owner: supplier
    p_max_kw: 850
    cost_per_kwh: 70
    heat_ratio: 3
    start_cost: 300
    stop_cost: 300
    dump_heat: true
  pipeline:  # as in the paper, no store has an end target, or a limit on its power beside its size
    type: thermal_store
    owner: supplier
    capacity_kwh: 50000
    power_kw: 50000
    soc_min: 0.04
    soc_start: 0.2
    soc_end: 0.04
    electric_ratio: 0.01  # assumed
  heat_pump: {type: heat_pump, owner: supplier, cooling_max_kw: 3000, cop: 3}  # assumed
  chiller: {type: absorption_chiller, owner: supplier, cooling_max_kw: 2000, cop: 0.7, electric_ratio: 0.03}  # assumed

  chp1:
    type: chp
    owner: hospital
    p_max_kw: 1000
    cost_per_kwh: 95
    heat_ratio: 3.5
    start_cost: 200
    stop_cost: 200
    dump_heat: true
  battery1: {type: battery, owner: hospital, capacity_kwh: 200, power_kw: 200, soc_start: 0.25, soc_end: 0}
  pv1:
    type: pv
    owner: hospital
    available_kw: {daily: [0, 0, 0, 15, 50, 80, 90, 70, 35, 5, 0, 0]}  # assumed
  load1:  # assumed
    type: load
    owner: hospital
    shed_per_kwh: 5000
    p_kw:
      daily:   [750, 730, 740, 800, 900, 950, 960, 950, 920, 880, 830, 780]
      weekend: [760, 740, 750, 810, 880, 930, 950, 930, 910, 890, 850, 790]
  thermal1:  # assumed
    type: load
    owner: hospital
    shed_per_kwh: 8000
    heat_kw:
      daily:   [2400, 2400, 2700, 3100, 3200, 3100, 3000, 2900, 2800, 2700, 2600, 2500]
      weekend: [2400, 2400, 2600, 3000, 3100, 3100, 3000, 2900, 2800, 2700, 2600, 2500]
    cooling_kw:
      daily:   [1100, 1050, 1050, 1150, 1300, 1450, 1550, 1600, 1550, 1400, 1250, 1150]
      weekend: [1100, 1050, 1050, 1150, 1250, 1400, 1500, 1550, 1500, 1400, 1250, 1150]

  chp2:
    type: chp
    owner: homes
    p_max_kw: 1000
    cost_per_kwh: 100
    heat_ratio: 1
    start_cost: 200
    stop_cost: 200
    dump_heat: true
  battery2: {type: battery, owner: homes, capacity_kwh: 250, power_kw: 250, soc_start: 0.4, soc_end: 0}
  pv2:
    type: pv
    owner: homes
    available_kw: {daily: [0, 0, 0, 10, 40, 65, 70, 55, 30, 5, 0, 0]}  # assumed
  load2:  # assumed
    type: load
    owner: homes
    shed_per_kwh: 3000
    p_kw:
      daily:   [740, 720, 850, 900, 860, 840, 870, 880, 930, 980, 970, 860]
      weekend: [780, 750, 820, 900, 950, 970, 990, 980, 970, 990, 980, 900]
  thermal2:  # assumed
    type: load
    owner: homes
    shed_per_kwh: 8000
    heat_kw:
      daily:   [1200, 1200, 1700, 2000, 1700, 1500, 1500, 1400, 1500, 1700, 1700, 1400]
      weekend: [1250, 1200, 1500, 1900, 1900, 1700, 1600, 1500, 1600, 1750, 1750, 1500]
    cooling_kw:
      daily:   [1000, 950, 900, 900, 900, 950, 1050, 1150, 1250, 1300, 1250, 1100]
      weekend: [1050, 1000, 950, 950, 1000, 1100, 1200, 1250, 1300, 1300, 1250, 1150]

  chp3:
    type: chp
    owner: mall
    p_max_kw: 1000
    cost_per_kwh: 80
    heat_ratio: 1.8
    start_cost: 200
    stop_cost: 200
    dump_heat: true
  battery3: {type: battery, owner: mall, capacity_kwh: 300, power_kw: 300, soc_start: 0.3333333333, soc_end: 0}
  pv3:
    type: pv
    owner: mall
    available_kw: {daily: [0, 0, 0, 20, 65, 105, 120, 95, 45, 5, 0, 0]}  # assumed
  load3:  # assumed
    type: load
    owner: mall
    shed_per_kwh: 2000
    p_kw:
      daily:   [600, 580, 620, 850, 980, 1040, 1080, 1100, 1080, 1040, 950, 720]
      weekend: [640, 620, 660, 880, 1020, 1090, 1120, 1130, 1100, 1060, 990, 800]
  thermal3:  # assumed
    type: load
    owner: mall
    shed_per_kwh: 8000
    heat_kw:
      daily:   [800, 800, 900, 1200, 1400, 1400, 1400, 1300, 1300, 1200, 1100, 900]
      weekend: [850, 850, 950, 1250, 1450, 1500, 1500, 1400, 1400, 1300, 1200, 950]
    cooling_kw:
      daily:   [700, 650, 650, 850, 1200, 1450, 1600, 1700, 1700, 1450, 1150, 800]
      weekend: [750, 700, 700, 900, 1300, 1550, 1700, 1750, 1700, 1500, 1250, 900]
