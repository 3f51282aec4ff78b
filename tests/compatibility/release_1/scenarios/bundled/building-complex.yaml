# Three office towers, each with its own car park: 1,250 zones and 10,500 charge points on one bus.
# Values marked "published" are those of Kyriakou's thesis. The rest is assumed.
format: 1
start: 2024-07-16 00:00
timezone: America/New_York
duration: 1d
step: 15min
seed: 1

weather: {file: "pvlib:723170TYA.CSV"}

grid:
  buy_per_kwh:  # high from 07:00 to 09:00 and lowest from 13:00 to 16:00, as the thesis says of its own
    daily: [0.085, 0.080, 0.076, 0.074, 0.075, 0.082, 0.098, 0.130, 0.135, 0.120, 0.105, 0.092,
            0.080, 0.068, 0.064, 0.062, 0.070, 0.074, 0.110, 0.130, 0.135, 0.120, 0.105, 0.094]
  sell_ratio: 1.0  # published: one price in both directions
  co2_kg_per_kwh: 0.38

control:
  schedule: two-level
  realtime: none
  tariffs: {electricity_per_kwh: 0.10}  # only splits the bill among the owners

components:
  # Published: floors, zones and their size, U-values, the bands, the appliances and the shiftable load.
  tower-1: &tower
    type: building
    owner: first
    floors: 20
    floor_plan: &floor
      rows: [3, 3]
      width_m: 10
      depth_m: 20
      height_m: 3
      window_share: 0.3
      inner_wall_u_w_per_m2_k: 0.48
      mass_wh_per_m2_k: 45
      occupants_per_m2: 0.06
      cooling_w_per_m2: 140
      start_c: 25
    envelope:
      wall_u_w_per_m2_k: 0.48
      window_u_w_per_m2_k: 2.9
      wall_absorptance: 0.6
      window_solar_gain: 0.43  # the published shading coefficient of 0.54, times a transmittance of 0.8
    cop: 3
    occupant_w: 150
    appliances:
      pc: {electric_w: 500, heat_w: 70}
      printer: {electric_w: 100, heat_w: 40}
      display: {electric_w: 100, heat_w: 60}
      charger: {electric_w: 100, heat_w: 20}
      scanner: {electric_w: 80, heat_w: 30}
      lighting: {electric_w: 120, heat_w: 37}
    occupancy: {daily: {"00:00": 0.05, "07:00": 0.3, "08:00": 0.7, "09:00": 1.0, "16:00": 0.7, "17:00": 0.4,
                        "18:00": 0.2, "20:00": 0.05}}
    comfort_c: [18, 26]
    shiftable: {share: 0.25, min: 0.75, max: 1.25, from: "07:00", to: "17:00"}
  tower-2:
    <<: *tower
    owner: second
    floors: 40
    floor_plan: {<<: *floor, rows: [3, 3, 3], width_m: 12}
    comfort_c: [19, 27]
  tower-3:
    <<: *tower
    owner: third
    floors: 70
    floor_plan: {<<: *floor, rows: [4, 4, 3]}
    comfort_c: [17, 27]
    shiftable: {share: 0.25, min: 0.65, max: 1.35, from: "07:00", to: "17:00"}

  # Published: charge points, the four types of car, their limits of charge, and the four activities.
  # The thesis counts no wear.
  lot-1: &lot
    type: parking
    owner: first
    charge_points: 1000
    v2g: true
    soc_min: 0.1
    soc_max: 0.9
    visits:
      - &work
        activity: work
        per_day: 600
        soc_arrival: {mean: 0.5, sd: 0.12, min: 0.15, max: 0.8}
        soc_target: 0.8
        cars: [type-1, type-2, type-3, type-4]
      - &home {<<: *work, activity: home, per_day: 300}
      - &shop {<<: *work, activity: shop, per_day: 300}
      - &social {<<: *work, activity: social, per_day: 200}
  lot-2:
    <<: *lot
    owner: second
    charge_points: 3000
    visits: [{<<: *work, per_day: 1800}, {<<: *home, per_day: 900}, {<<: *shop, per_day: 900},
             {<<: *social, per_day: 600}]
  lot-3:
    <<: *lot
    owner: third
    charge_points: 6500
    visits: [{<<: *work, per_day: 3900}, {<<: *home, per_day: 1950}, {<<: *shop, per_day: 1950},
             {<<: *social, per_day: 1300}]
