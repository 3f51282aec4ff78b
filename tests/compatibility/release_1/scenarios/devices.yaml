# Each key of a foreign plant, which the schema leaves open. This file is only ever loaded, and never run.
format: 1
start: 2024-07-16 12:00
duration: 1min
step: 1s
speed: 10
weather: {temp_air_c: 20}
grid: {buy_per_kwh: 0.2}
processes:
  MicrogridModbus: {}
  MicrogridAgents: {connect: "127.0.0.1:5678", timeout: 5min}
  MicrogridLoad: {cmd: "%(python)s -m mosaik_microgrid serve MicrogridLoad %(addr)s"}
components:
  house: {type: load, p_kw: 3}
  over-modbus:
    <<: &battery {type: battery, capacity_kwh: 13.5, power_kw: 5}
    plant:
      modbus:
        host: 127.0.0.1
        port: 5020
        every: 1s
        timeout: 2s
        max_age: 5s
        give_up: 10s
        unit: 3
        word_order: little
        write:
          remote: {address: 99, type: uint16, value: 1, safe: 0}
          set_p_kw: {address: 100, type: int16, scale: -0.001, scale_factor: 101, min: -3, max: 3}
          heartbeat: {address: 102, type: uint32}
          step: {address: 104, type: uint64}
        read:
          p_kw: {address: 0, type: int32, table: input, offset: 0.1}
          soc: {address: 2, type: float32, table: holding}
          heartbeat: {address: 4, type: int64}
          step: {address: 8, type: float64}
  over-mqtt:
    <<: *battery
    plant:
      mqtt:
        port: 8883
        topic: lab/store
        tls: true
        username_env: LAB_USER
        password_env: LAB_PASSWORD
        write: {set_p_kw: {topic: ess/watts, scale: 0.001}}
        read: {soc: {topic: ess/status, name: pack.soc, scale: 0.01}}
  with-certificates:
    <<: *battery
    plant:
      mqtt:
        tls: {ca: {file: data/placeholder.txt}, certificate: {file: data/placeholder.txt}, key: {file: data/placeholder.txt}}
  over-udp:
    type: load
    p_kw: 3
    plant:
      udp: {port: 25000, listen: 25001, format: float64, byte_order: big, write: {set_shed_kw: {}}, read: {p_kw: {scale: 0.001}}}
  over-tcp:
    <<: *battery
    plant: {tcp: {port: 25002, format: float32}}
  in-json:
    type: building
    zones: {north: {capacity_kwh_per_k: 2, heating_kw: 3}, south: {capacity_kwh_per_k: 2}}
    plant:
      tcp:
        port: 25003
        format: json
        write: {set_hvac_kw/north: heater, temp_air_c: outside}
        read: {temp_c/north: {name: kelvin, offset: -273.15}}
  imported:
    <<: *battery
    plant:
      simulator:
        python: their.module:Simulator
        init: {table: {file: data/meter.csv}}
        model: Cell
        params: {wh: 9000}
        child: 0
        write: {set_p_kw: [P, P_ref]}
        read: {soc: soc}
  started:
    <<: *battery
    plant:
      simulator: {cmd: "%(python)s their_cell.py %(addr)s", timeout: 30s, model: Cell, child: first, read: {soc: soc}}
  waiting:
    <<: *battery
    plant:
      simulator: {connect: "127.0.0.1:5679", model: Cell, read: {soc: soc}}
  in-an-fmu:
    <<: *battery
    plant:
      fmu:
        file: data/placeholder.txt
        params: {wh: 9000}
        timeout: 60s
        write: {set_p_kw: {name: P_ref, scale: -0.001}}
        read: {p_kw: {name: P, scale: -0.001}, soc: {name: percent, scale: 0.01}}
