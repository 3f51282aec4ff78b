# Every kind and every group of a component's keys, with as few keys as will do, so that defaults decide.
format: 1
start: 2024-07-16 08:00
duration: 3h
weather: {temp_air_c: 30, wind_m_per_s: 8, ghi_w_per_m2: 500, latitude_deg: 50, longitude_deg: 8}
grid:
  buy_per_kwh: 0.3
  outages: [{from: "10:00", to: "10:30"}]
components:
  chiller: {type: absorption_chiller, cooling_max_kw: 5}
  store: {type: battery, capacity_kwh: 10, power_kw: 5, droop: {q_max_kvar: 2}}
  boiler: {type: boiler, heat_max_kw: 20, cost_per_kwh: 0.1}
  house:
    type: building
    appliances: {lamp: {electric_w: 20}}
    shiftable: {share: 0.2}
    zones:
      room:
        capacity_kwh_per_k: 0.5
        occupants: 2
        facades: [{wall_m2: 10, window_m2: 4}]
        mass: {capacity_kwh_per_k: 2, ua_kw_per_k: 0.1}
  tower: {type: building, floor_plan: {rows: [2], width_m: 5, depth_m: 5}}
  chp: {type: chp, p_max_kw: 4, cost_per_kwh: 0.2, heat_ratio: 1.5}
  heater: {type: custom, use: "release_1_plugins:Tank", parameters: {size_kwh: 6}, state: {level_kwh: 0}}
  diesel: {type: generator, p_max_kw: 10, cost_per_kwh: 0.4}
  pump: {type: heat_pump, cooling_max_kw: 6}
  shop: {type: load, p_kw: 40, heat_kw: 3, cooling_kw: 8}
  lot:
    type: parking
    visits: {per_day: 3, arrival: {mean: "08:30"}, stay: {mean: 2h}, cars: [{capacity_kwh: 40, max_kw: 11}]}
  roof: {type: pv, rated_kw: 5}
  tank: {type: thermal_store, capacity_kwh: 10, power_kw: 5}
  turbine: {type: wind, rated_kw: 5}
