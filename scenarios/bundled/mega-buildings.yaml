# Three towers with 1,250 zones, and 10,500 cars, on the IEEE 33-bus feeder.
# Values marked "published" are those of the mega-buildings paper and of Kyriakou's thesis. The rest is assumed.
format: 1
start: 2024-07-16 00:00
timezone: America/New_York
duration: 1d
step: 15min
seed: 1

weather: {file: "pvlib:723170TYA.CSV"}

grid:
  buy_per_kwh:  # lowest from 15:00 to 18:00, as the paper says of its own
    daily: [0.085, 0.080, 0.076, 0.074, 0.075, 0.082, 0.098, 0.120, 0.135, 0.130, 0.118, 0.105,
            0.095, 0.086, 0.075, 0.066, 0.062, 0.068, 0.110, 0.140, 0.145, 0.128, 0.108, 0.094]
  sell_ratio: 1.0  # published: one price in both directions
  co2_kg_per_kwh: 0.38

network:
  # The stock feeder carries 3.7 MW. Both figures follow from the baseline alone, with the zones at 26.5 °C:
  # `scale` is the least, in tenths, at which it keeps 0.92 pu, and the lines are rated at 1.25 times its highest current.
  case: case33bw
  scale: 4.5
  line_rating_ka: 0.45
  load_scale: {daily: {"00:00": 0.55, "06:00": 0.7, "08:00": 0.9, "12:00": 1.0, "18:00": 0.9, "22:00": 0.65}}
  v_min_pu: 0.9  # published
  v_max_pu: 1.1  # published

control: {schedule: hierarchical, realtime: mpc, gap: 0.01}

components:
  # Published: floors, zones and their size, U-values, the band, and the shiftable load.
  tower-1: &tower
    type: building
    bus: 13
    power_factor: 0.95
    floors: 20
    floor_plan: &floor
      rows: [3, 3]
      width_m: 10
      depth_m: 20
      height_m: 3
      window_share: 0.3
      inner_wall_u_w_per_m2_k: 2.04
      mass_wh_per_m2_k: 45
      occupants_per_m2: 0.06
      appliances_w_per_m2: 18
      cooling_w_per_m2: 140
      start_c: 25
    envelope:
      wall_u_w_per_m2_k: 2.04
      window_u_w_per_m2_k: 5.6
      wall_absorptance: 0.6
      window_solar_gain: 0.43  # the published shading coefficient of 0.54, times a transmittance of 0.8
    cop: 3
    occupant_w: 150
    occupancy: {daily: {"00:00": 0.05, "07:00": 0.3, "08:00": 0.7, "09:00": 1.0, "16:00": 0.7, "17:00": 0.4,
                        "18:00": 0.2, "20:00": 0.05}}
    comfort_c: [19, 27.5]
    load_kw: 70
    shiftable: {share: 0.25, min: 0.70, max: 1.30, from: "07:00", to: "17:00"}
  tower-2:
    <<: *tower
    bus: 29
    floors: 40
    floor_plan: {<<: *floor, rows: [3, 3, 3], width_m: 12}
    load_kw: 260
    shiftable: {share: 0.25, min: 0.75, max: 1.25, from: "07:00", to: "17:00"}
  tower-3:
    <<: *tower
    bus: 23
    floors: 70
    floor_plan: {<<: *floor, rows: [4, 4, 3]}
    load_kw: 460
    shiftable: {share: 0.25, min: 0.65, max: 1.25, from: "07:00", to: "17:00"}

  # Published: charge points, the four types of car, and their limits of charge.
  lot-1: &lot
    type: parking
    bus: 13
    charge_points: 1000
    droop: {q_max_kvar: 2000}
    v2g: true
    soc_min: 0.1
    soc_max: 0.9
    wear_per_kwh: 0.03
    visits:
      - &staff
        per_day: 750
        arrival: {mean: "08:15", sd: 1h}
        stay: {mean: 9h, sd: 1h15min}
        soc_arrival: {mean: 0.5, sd: 0.12, min: 0.15, max: 0.8}
        soc_target: 0.8
        cars:
          - {capacity_kwh: 77, max_kw: 11}
          - {capacity_kwh: 45, max_kw: 7.2}
          - {capacity_kwh: 26.8, max_kw: 6.6}
          - {capacity_kwh: 66.5, max_kw: 11}
      - &visitors
        <<: *staff
        per_day: 250
        arrival: {mean: "14:00", sd: 2h30min}
        stay: {mean: 5h, sd: 1h30min, min: 1h}
  lot-2:
    <<: *lot
    bus: 29
    charge_points: 3000
    droop: {q_max_kvar: 6000}
    visits: [{<<: *staff, per_day: 2250}, {<<: *visitors, per_day: 750}]
  lot-3:
    <<: *lot
    bus: 23
    charge_points: 6500
    droop: {q_max_kvar: 13000}
    visits: [{<<: *staff, per_day: 4875}, {<<: *visitors, per_day: 1625}]

  # Published: least and greatest output, and minimum times.
  diesel-1: &diesel
    type: generator
    bus: 13
    p_min_kw: 285
    p_max_kw: 1000
    min_up: 1h
    min_down: 1h
    cost_per_h: 25
    cost_per_kwh: 0.19
    cost_per_kw2h: 2.0e-5
    start_cost: 15
    co2_kg_per_h: 70
    co2_kg_per_kwh: 0.63
    droop: {q_max_kvar: 600}
  diesel-2:
    <<: *diesel
    bus: 29
    p_min_kw: 620
    p_max_kw: 2170
    cost_per_h: 50
    cost_per_kwh: 0.18
    cost_per_kw2h: 9.0e-6
    start_cost: 30
    co2_kg_per_h: 150
    droop: {q_max_kvar: 1300}
  diesel-3:
    <<: *diesel
    bus: 23
    p_min_kw: 1226
    p_max_kw: 4300
    cost_per_h: 90
    cost_per_kwh: 0.17
    cost_per_kw2h: 4.5e-6
    start_cost: 60
    co2_kg_per_h: 280
    co2_limit_kg_per_h: 2800
    droop: {q_max_kvar: 2600}

  solar: {type: pv, bus: 20, rated_kw: 3000, tilt_deg: 25}
  turbines: {type: wind, bus: 9, rated_kw: 2000, hub_height_m: 80, rated_m_per_s: 11}
