"""A laboratory that is wired to the default Modbus maps of docs/hardware.md."""

import json
import socketserver
import struct
from pathlib import Path
from threading import Thread

import pytest

from mosaik_microgrid import run

MAPS = json.loads((Path(__file__).parents[1] / "surface.json").read_bytes())["modbus"]
STORE = {"capacity_kwh": 100, "power_kw": 10}
ENGINE = {"p_max_kw": 10, "cost_per_kwh": 0.3}
ROOM = {"capacity_kwh_per_k": 20, "heating_kw": 8}
HOME = {"load_kw": 10, "shiftable": {"share": 0.5}, "district_heating": True}
WARMED = {"set_hvac_kw": 3, "set_min_c": 19, "set_max_c": 25, "set_shift_kw": 0.5, "set_shed_kw": 1}
TANK = {"use": "release_1_plugins:Tank", "parameters": {"size_kwh": 60}, "state": {"level_kwh": 0}}
VISIT = {"per_day": 1, "arrival": {"mean": "00:00"}, "stay": {"mean": "4h"}, "cars": ["type-1"]}
SHED = {"set_shed_kw": 1, "set_shed_heat_kw": 2, "set_shed_cooling_kw": 3}

# For each map: the component's keys, its set-points, and what its device reports. Values differ within a
# device, so that registers cannot swap unseen. The heat that they report balances.
DEVICES = {
    "absorption_chiller": (
        {"cooling_max_kw": 5, "cop": 0.5},
        {"set_cooling_kw": -2},
        {"p_kw": 0.3, "heat_kw": 3, "cooling_kw": -1.5},
    ),
    "battery": (STORE, {"set_p_kw": 3}, {"p_kw": 2.5, "soc": 0.6}),
    "boiler": ({"heat_max_kw": 50, "cost_per_kwh": 0.1}, {"set_heat_kw": -31}, {"heat_kw": -30.5}),
    "building": (
        HOME | {"zones": {"room": ROOM}},
        WARMED,
        {"p_kw": 9, "heat_kw": 3, "cooling_kw": 0, "hvac_kw": 0.2, "temp_c": 22},
    ),
    "building with zones": (
        HOME | {"zones": {"north": ROOM, "south": ROOM}},
        WARMED | {"set_hvac_kw": [3, 4], "set_min_c": [18, 19], "set_max_c": [25, 26]},
        {"p_kw": 9, "heat_kw": 7, "cooling_kw": 0, "hvac_kw": 0.2, "temp_c/north": 22, "temp_c/south": 24},
    ),
    "chp": (
        ENGINE | {"heat_ratio": 2, "dump_heat": True},
        {"set_p_kw": -4, "set_on": 1, "set_dump_kw": 3},
        {"p_kw": -4, "on": 1, "heat_kw": -5},
    ),
    "custom": (TANK | {"draws_kw": 4}, {"set_p_kw": 3}, {"p_kw": 2.5, "level_kwh": 7}),
    "generator": (ENGINE, {"set_p_kw": -4, "set_on": 1}, {"p_kw": -3.5, "on": 1}),
    "heat_pump": (
        {"heat_max_kw": 9, "cooling_max_kw": 9},
        {"set_heat_kw": -6, "set_cooling_kw": 0},
        {"p_kw": 2.2, "heat_kw": -5, "cooling_kw": 0},
    ),
    "load": ({"p_kw": 9, "heat_kw": 30, "cooling_kw": 8}, SHED, {"p_kw": 7, "heat_kw": 25, "cooling_kw": 4}),
    "parking": ({"visits": VISIT}, {"set_car_kw": {"visit": [0], "p_kw": [2.5]}}, {"p_kw": 2.4}),
    "pv": ({"available_kw": 6}, {"set_limit_kw": 4}, {"p_kw": -4, "available_kw": 5}),
    "thermal_store": (
        STORE,
        {"set_heat_kw": 3, "set_cooling_kw": 0},
        {"p_kw": 0.1, "heat_kw": 2.5, "cooling_kw": 0, "soc": 0.6},
    ),
    "wind": ({"available_kw": 6}, {"set_limit_kw": 3}, {"p_kw": -3, "available_kw": 5.5}),
}


class Device(socketserver.StreamRequestHandler):
    """Modbus TCP with a unit for each map. A request for any other register is a fault."""

    def handle(self):
        while len(head := self.rfile.read(7)) == 7:
            number, _, length, unit = struct.unpack(">HHHB", head)
            request = self.rfile.read(length - 1)
            try:
                reply = self.answer(list(MAPS)[unit - 1], request)
            except KeyError:
                self.server.faults.append((list(MAPS)[unit - 1], request[:5].hex()))
                reply = bytes([request[0] | 0x80, 2])
            self.wfile.write(struct.pack(">HHHB", number, 0, len(reply) + 1, unit) + reply)

    def answer(self, kind, request):
        function, first, count = struct.unpack(">BHH", request[:5])
        table = MAPS[kind][{4: "input", 16: "holding"}[function]]
        by_address = {address: name for name, address in table.items()}
        names = [by_address[address] for address in range(first, first + count, 4)]
        held, form = self.server.held[kind], f">{len(names)}d"
        if function == 4:
            values = DEVICES[kind][2] | {"step": held.get("step", 0)}
            return bytes([4, 2 * count]) + struct.pack(form, *(values[name] for name in names))
        held |= zip(names, struct.unpack(form, request[6:]), strict=True)
        if held.get("step") == 1:
            self.server.first[kind] = dict(held)
        return request[:5]


@pytest.fixture
def lab():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Device) as server:
        server.daemon_threads = True
        server.held, server.first, server.faults = {kind: {} for kind in MAPS}, {}, []
        Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def on_the_wire(setpoints):
    for attr, value in setpoints.items():
        if attr == "set_car_kw":
            yield "set_p_kw", sum(value["p_kw"])
        elif isinstance(value, list):
            yield from zip((f"{attr}/north", f"{attr}/south"), value, strict=True)
        else:
            yield attr, value


def test_each_kind_keeps_its_registers(shop, lab, plugins, need):
    need("pymodbus")
    link = {"port": lab.server_address[1], "timeout": "20s", "max_age": "30s", "give_up": "30s"}
    names = {kind: kind.replace(" ", "-") for kind in MAPS}
    shop["components"] = {"spare-cooling": {"type": "heat_pump", "cooling_max_kw": 100}}
    for unit, kind in enumerate(MAPS, 1):
        keys, plugins.ORDERS[names[kind]], _ = DEVICES[kind]
        plant = {"modbus": link | {"unit": unit}}
        shop["components"][names[kind]] = keys | {"type": kind.split()[0], "plant": plant}
    control = {"schedule": "release_1_plugins:obeys", "realtime": "none"}
    results = run(
        shop | {"weather": {"temp_air_c": 20}, "control": control, "speed": 1e5}, allow_external=True
    )

    assert lab.faults == []
    table = results.table("readings")
    assert set(table["quality"][table["time"] == results.timeseries.index[0]]) == {"fresh"}
    found = dict(results.timeseries.iloc[0]) | {"custom.level_kwh": results.table("states")["value"].iloc[0]}
    found |= {f"{row.component}.temp_c/{row.zone}": row.temp_c for row in results.table("zones").itertuples()}
    for kind, (_, setpoints, readings) in DEVICES.items():
        assert lab.first[kind].pop("heartbeat") > 1, kind
        assert lab.first[kind] == pytest.approx(dict(on_the_wire(setpoints), step=1)), kind
        assert {attr: found[f"{names[kind]}.{attr}"] for attr in readings} == pytest.approx(readings), kind
