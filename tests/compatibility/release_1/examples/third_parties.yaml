# Three simulators from PyPI as the plant, while the controllers plan with the components' own parameters.
#   pip install mosaik-pv mosaik-householdsim mosaik-heatpump==1.0.0 "tespy<0.8" "setuptools<81"
#   mosaik-microgrid run examples/third_parties.yaml --allow-external
format: 1
start: 2024-03-16 10:00
duration: 2h
step: 15min

weather: {temp_air_c: 2, ghi_w_per_m2: 450, latitude_deg: 50, longitude_deg: 8}
grid:
  buy_per_kwh: {daily: {"00:00": 0.2, "11:00": 0.3}}

components:
  store: {type: battery, capacity_kwh: 5, power_kw: 3}

  roof:
    type: pv
    rated_kw: 4
    plant:
      simulator:
        python: mosaik_components.pv.pvsimulator:PVSimulator
        init: {start_date: "2024-03-16 10:00:00", step_size: 900}
        model: PV
        params: {latitude: 50, area: 20, efficiency: 0.2, el_tilt: 30, az_tilt: 0}
        write: {dni_w_per_m2: "DNI[W/m2]"}
        read: {p_kw: {name: "P[MW]", scale: -1000}}

  flat:
    type: load
    p_kw: 0.5
    plant:
      simulator:
        python: mosaik_components.household.mosaik:Simulator
        model: ResidentialLoads
        params: {sim_start: "2024-03-16 10:00", profile_file: {file: households.data}, grid_name: street}
        child: House_1
        read: {p_kw: {name: P_out, scale: 0.001}}

  house:  # the heat pump is theirs, and the zone that it heats is ours
    type: building
    zones: {room: {ua_kw_per_k: 0.35, capacity_kwh_per_k: 3, heating_kw: 8, start_c: 20}}
    plant:
      simulator:
        python: mosaik_components.heatpump.Heat_Pump_mosaik:HeatPumpSimulator
        init: {step_size: 900}
        model: HeatPump
        params:
          params:
            calc_mode: hplib  # its modes `fast` and `detailed` run at full power, whatever is demanded
            hp_model: Generic
            heat_source: air
            P_th: 8000
            heat_source_T: 2
            cons_T: 35
            hp_limits: {heat_source_T_min: -20, heat_source_T_max: 30, cons_T_min: 25, cons_T_max: 55, heatload_min: 0}
        write:
          set_hvac_kw: {name: Q_Demand, scale: 0.001}
          temp_air_c: [heat_source_T, T_amb]
          cond_in_T: {value: 30}
        read: {hvac_kw: {name: P_Required, scale: 0.001}}
