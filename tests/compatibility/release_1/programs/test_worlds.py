"""The simulators in a World of the user's, by docs/python.md and docs/extending.md."""

import json
from pathlib import Path

import mosaik
import mosaik_api_v3
import pytest

from mosaik_microgrid import InputError, build, load
from mosaik_microgrid.mosaik_config import SIM_CONFIG

CLOCK = {"start": "2024-07-16 12:00", "duration": "2h", "step": "1h"}
PATHS = json.loads((Path(__file__).parents[1] / "surface.json").read_bytes())["simulators"]
COPIED = {name: {"python": path} for name, path in PATHS.items()}
"""SIM_CONFIG, as a program may have copied it."""


class Desk(mosaik_api_v3.Simulator):
    """Each entity sends the `values` that it was made with, and notes what it is sent in `heard`."""

    def __init__(self):
        super().__init__({"type": "time-based", "models": {}})

    def init(self, sid, time_resolution, attrs):
        self.meta["models"]["Desk"] = {"public": True, "params": ["values", "heard"], "attrs": attrs}
        return self.meta

    def create(self, num, model, values, heard):
        self.values, self.heard = values, heard
        return [{"eid": "desk", "type": model}]

    def step(self, time, inputs, max_advance):
        for attr, sources in inputs.get("desk", {}).items():
            self.heard(attr, *sources.values())
        return time + 3600

    def get_data(self, outputs):
        return {"desk": self.values}


@pytest.fixture
def world(request):
    config = getattr(request, "param", SIM_CONFIG) | {"Desk": {"python": f"{__name__}:Desk"}}
    with mosaik.World(config, skip_greetings=True, configure_logging=False) as made:
        yield made


def send(world, entity, values, **options):
    if values:
        desk = world.start("Desk", attrs=list(values)).Desk(values=values, heard=None)
        world.connect(desk, entity, *values, **options)


def listen(world, entity, attrs):
    heard = {attr: [] for attr in attrs}
    desk = world.start("Desk", attrs=list(attrs)).Desk(values={}, heard=lambda a, v: heard[a].append(v))
    world.connect(entity, desk, *attrs)
    return heard


STORE = {"capacity_kwh": 20, "power_kw": 5, "charge_efficiency": 0.8, "discharge_efficiency": 1}
ENGINE = {"p_max_kw": 10, "cost_per_kwh": 0.3, "start_cost": 2, "co2_kg_per_kwh": 0.5}
BURNT = {
    "p_kw": -4,
    "on": 1,
    "tripped": 0,
    "fuel_cost": 1.2,
    "start_cost": [2, 0],
    "stop_cost": 0,
    "co2_kg": 2,
}
ROOM = {"capacity_kwh_per_k": 2, "heating_kw": 8, "cooling_kw": 8, "start_c": 21}
HOME = {"zones": {"north": ROOM, "south": ROOM}, "cop": 2, "load_kw": 10}
CAR = {"capacity_kwh": 40, "max_kw": 11}
VISIT = {"per_day": 1, "arrival": {"mean": "12:00"}, "stay": {"mean": "2h"}, "cars": [CAR]}
LOT = {"visits": VISIT | {"soc_arrival": {"mean": 0.5}, "soc_target": 0.7}, "charge_efficiency": 1}
TANK = {"use": "release_1_plugins:Tank", "parameters": {"size_kwh": 6}, "state": {"level_kwh": 0}}
AIR = {"temp_air_c": 21}

# A model, its parameters, its inputs, and its outputs: one value for both steps, or one for each.
CASES = [
    (
        "AbsorptionChiller",
        {"cooling_max_kw": 10, "cop": 0.5, "electric_ratio": 0.1},
        {"set_cooling_kw": -4},
        {"p_kw": 0.4, "heat_kw": 8, "cooling_kw": -4},
    ),
    ("Battery", STORE, {"set_p_kw": 9}, {"p_kw": 5, "soc": [0.7, 0.9]}),
    ("Battery", STORE, {"set_p_kw": None}, {"p_kw": 0, "soc": 0.5}),
    (
        "Battery",
        STORE | {"wear_per_kwh": 0.1},
        {"set_p_kw": -2},
        {"soc": [0.4, 0.3], "wear_cost": 0.2, "storage_shortfall_kwh": [0, 4], "penalty": [0, 8]},
    ),
    (
        "Boiler",
        {"heat_max_kw": 10, "cost_per_kwh": 0.1, "co2_kg_per_kwh": 0.2},
        {"set_heat_kw": -6},
        {"heat_kw": -6, "fuel_cost": 0.6, "co2_kg": 1.2},
    ),
    (
        "Building",
        HOME,
        AIR | {"set_hvac_kw": [2, -4], "set_shed_kw": 1},
        {"p_kw": 12, "hvac_kw": 3, "unserved_kw": 1, "heat_kw": 0, "cooling_kw": 0, "temp_c": [20.5, 20]}
        | {"temp_min_c": [19, 17], "temp_max_c": [22, 23], "discomfort_kh": [1, 3], "penalty": [105, 115]},
    ),
    ("Building", HOME, AIR | {"set_hvac_kw": 2}, {"temp_c": [22, 23]}),
    ("Building", HOME, AIR | {"set_min_c": 23, "set_max_c": 24}, {"temp_c": 23, "hvac_kw": [4, 0]}),
    ("Building", HOME, AIR | {"set_min_c": [18, 18], "set_max_c": [20, 25]}, {"temp_c": 20.5}),
    ("Building", HOME | {"shiftable": {"share": 0.5}}, AIR | {"set_shift_kw": 1}, {"shift_kw": [1, -1]}),
    (
        "Chp",
        ENGINE | {"heat_ratio": 1.5, "dump_heat": True},
        {"set_p_kw": -4, "set_on": True, "set_dump_kw": 1},
        BURNT | {"heat_kw": -5, "dumped_kw": 1},
    ),
    ("Custom", TANK | {"draws_kw": 4}, {"set_p_kw": 1.5}, {"p_kw": 1.5, "running_cost": 0.5}),
    ("Generator", ENGINE, {"set_p_kw": -4}, BURNT),
    ("Generator", ENGINE, {"set_p_kw": -4, "set_on": False}, {"p_kw": 0, "on": 0}),
    ("HeatPump", {"heat_max_kw": 9}, {"set_heat_kw": -6}, {"p_kw": 2, "heat_kw": -6, "cooling_kw": 0}),
    ("HeatPump", {"cooling_max_kw": 9}, {"set_cooling_kw": -3}, {"p_kw": 1, "cooling_kw": -3}),
    (
        "Load",
        {"p_kw": [10, 12], "heat_kw": 8, "cooling_kw": 6},
        {"set_shed_kw": 1, "set_shed_heat_kw": 2, "set_shed_cooling_kw": 3},
        {"p_kw": [9, 11], "heat_kw": 6, "cooling_kw": 3, "penalty": 60}
        | {"unserved_kw": 1, "unserved_heat_kw": 2, "unserved_cooling_kw": 3},
    ),
    ("Parking", LOT, {}, {"p_kw": 4, "cars": 1, "energy_kwh": [24, 0], "wear_cost": 0}),
    (
        "Parking",
        LOT,
        {"set_car_kw": {"visit": [0], "p_kw": [3]}},
        {"p_kw": 3, "ev_shortfall_kwh": [0, 2], "penalty": [0, 6]},
    ),
    (
        "Pv",
        {"available_kw": [5, 2]},
        {"set_limit_kw": 3},
        {"p_kw": [-3, -2], "available_kw": [5, 2], "curtailed_kw": [2, 0]},
    ),
    (
        "ThermalStore",
        STORE | {"electric_ratio": 0.1},
        {"set_heat_kw": 5},
        {"p_kw": 0.5, "heat_kw": 5, "cooling_kw": 0, "soc": [0.7, 0.9], "wear_cost": 0},
    ),
    (
        "ThermalStore",
        STORE | {"carrier": "cooling"},
        {"set_cooling_kw": -2},
        {"cooling_kw": -2, "storage_shortfall_kwh": [0, 4], "penalty": [0, 8]},
    ),
    (
        "Wind",
        {"rated_kw": 8},
        {"wind_m_per_s": 15, "set_limit_kw": 6},
        {"p_kw": -6, "available_kw": 8, "curtailed_kw": 2},
    ),
    ("Prices", {"buy_per_kwh": [0.2, 0.4], "sell_ratio": 0.5}, {}, {"sell_per_kwh": [0.1, 0.2]}),
    ("Prices", {"buy_per_kwh": 0.2, "sell_per_kwh": 0.05}, {}, {"buy_per_kwh": 0.2, "sell_per_kwh": 0.05}),
]


@pytest.mark.parametrize("world", [SIM_CONFIG, COPIED], ids=["imported", "copied"], indirect=True)
@pytest.mark.parametrize(("model", "params", "inputs", "outputs"), CASES, ids=[case[0] for case in CASES])
def test_a_simulator_on_its_own(world, plugins, model, params, inputs, outputs):
    settings = {"timezone": "Europe/Berlin", "seed": 3, "penalties": {"storage_per_kwh": 2}}
    entity = getattr(world.start(f"Microgrid{model}", **CLOCK, **settings), model)(name="mine", **params)
    assert entity.eid == "mine"
    send(world, entity, inputs)
    heard = listen(world, entity, outputs)
    world.run(until=7200, print_progress=False)
    for attr, expected in outputs.items():
        assert heard[attr] == pytest.approx(expected if isinstance(expected, list) else [expected] * 2), attr


def test_the_weather_drives_an_array(world):
    given = {"temp_air_c": 25, "wind_m_per_s": 3, "ghi_w_per_m2": 800, "dni_w_per_m2": 0, "dhi_w_per_m2": 800}
    quantities = [*given, "sun_zenith_deg", "sun_azimuth_deg"]
    weather = world.start("MicrogridWeather", **CLOCK).Weather(**given, latitude_deg=50, longitude_deg=8)
    flat = {"rated_kw": 10, "tilt_deg": 0, "temp_coefficient_per_k": 0}
    roof = world.start("MicrogridPv", **CLOCK).Pv(**flat)
    world.connect(weather, roof, *quantities)
    sky, array = listen(world, weather, quantities), listen(world, roof, ["p_kw"])
    world.run(until=7200, print_progress=False)
    assert {key: sky[key][0] for key in given} == given
    assert (sky["sun_zenith_deg"][0], sky["sun_azimuth_deg"][0]) == pytest.approx((31, 207), abs=1)
    assert array["p_kw"] == pytest.approx([-10 * 0.8 * 0.9] * 2)


@pytest.mark.parametrize(
    "world", [{}, SIM_CONFIG, COPIED], ids=["empty", "imported", "copied"], indirect=True
)
def test_build_adds_several_microgrids(world, shop, file):
    scenario = load(shop, {"weather": {"temp_air_c": 7}, "control.schedule": "baseline"})
    microgrids = [
        build(scenario, world),
        build(file, world),
        build(scenario=shop, world=world, allow_external=False),
    ]
    costs = [listen(world, entities["grid"], ["import_cost"]) for entities in microgrids]
    expected = {
        "grid": {"p_kw": [10] * 4, "connected": [1] * 4, "export_cost": [0] * 4, "co2_kg": [0] * 4},
        "weather": {"temp_air_c": [7] * 4},
        "prices": {"buy_per_kwh": [0.1, 0.4, 0.2, 0.3]},
        "house": {"p_kw": [10] * 4},
        "store": {"soc": [0.5] * 4},
    }
    heard = {name: listen(world, microgrids[0][name], attrs) for name, attrs in expected.items()}
    world.run(until=scenario.site.end_s, print_progress=False)
    assert heard == expected
    assert [sum(own["import_cost"]) for own in costs] == pytest.approx([10, 8, 8], abs=0.02)


def test_build_takes_a_bundled_name(world):
    assert {"grid", "weather", "prices", "store", "solar", "user-1"} <= set(build("smart-district", world))


def test_build_with_a_network_a_promise_and_a_plugin(world, shop, plugins):
    shop["network"] = {"case": "simple_four_bus_system"}
    shop["grid"]["settlement"] = {"imbalance_per_kwh": 0.1}
    shop["control"] = {"schedule": "release_1_plugins:Promises", "realtime": "none"}
    shop["components"]["house"] |= {"bus": 3, "power_factor": 0.8}
    with pytest.raises(InputError):
        build(shop, world)
    entities = build(shop, world, allow_external=True)
    attrs = ["p_kw", "promise_kw", "imbalance_cost", "q_kvar", "losses_kw", "own_kw", "loading_percent"]
    attrs += ["v_min_pu", "v_max_pu", "unserved_kw", "curtailed_kw", "penalty"]
    heard = listen(world, entities["grid"], attrs), listen(world, entities["house"], ["q_kvar", "v_pu"])
    world.run(until=14400, print_progress=False)
    grid, house = ({attr: values[0] for attr, values in own.items()} for own in heard)
    assert grid["p_kw"] == pytest.approx(10 + grid["own_kw"] + grid["losses_kw"], abs=1e-3)
    assert (grid["promise_kw"], grid["imbalance_cost"]) == pytest.approx((8, 0.1 * (grid["p_kw"] - 8)))
    assert 0.8 < grid["v_min_pu"] <= house["v_pu"] < grid["v_max_pu"]
    assert house["q_kvar"] == pytest.approx(7.5)


def test_the_controller_runs_our_battery(world, shop):
    clock = {key: shop[key] for key in ("start", "timezone", "duration", "step")}
    controller = world.start("MicrogridController", **clock).Controller(
        grid=shop["grid"], components=shop["components"]
    )
    _, link, _ = controller.children
    params = {key: value for key, value in shop["components"]["store"].items() if key != "type"}
    store = world.start("MicrogridBattery", **clock).Battery(**params)
    world.connect(link, store, "set_p_kw")
    world.connect(store, link, "soc", time_shifted=1, initial_data={"soc": 0.5})
    heard = listen(world, store, ["p_kw"]), listen(world, controller, ["warnings"])
    world.run(until=14400, print_progress=False)
    cost = sum(kw * price for kw, price in zip(heard[0]["p_kw"], shop["grid"]["buy_per_kwh"], strict=True))
    assert (cost, heard[1]["warnings"]) == (pytest.approx(-2, abs=0.02), [[]] * 4)


def test_the_controller_takes_every_key_and_measurement(world, plugins):
    controller = world.start("MicrogridController", **CLOCK, seed=1).Controller(
        grid={"buy_per_kwh": 0.1, "settlement": {"imbalance_per_kwh": 0.1, "block": "2h"}},
        components={
            "home": {"type": "building", "zones": {"room": ROOM}, "bus": 2},
            "diesel": {"type": "generator", **ENGINE},
            "house": {"type": "load", "p_kw": 10, "shed_per_kwh": 0.25},
        },
        control={"agents": {"house": "release_1_plugins:sheds"}},
        weather=AIR,
        forecast="perfect",
        network={"case": "simple_four_bus_system"},
        allow_external=True,
    )
    home, diesel, house, grid = controller.children
    for link, values in ((home, {"temp_c": 21}), (diesel, {"on": False}), (grid, {"strayed_kwh": 0})):
        send(world, link, values, time_shifted=1, initial_data=values)
    shed, promised = listen(world, house, ["set_shed_kw"]), listen(world, grid, ["set_promise_kw"])
    unit = listen(world, diesel, ["set_p_kw", "set_on"])
    world.run(until=7200, print_progress=False)
    assert shed["set_shed_kw"] == unit["set_p_kw"] == pytest.approx([0, 0], abs=1e-3)
    assert len(promised["set_promise_kw"]) == 2
    assert min(promised["set_promise_kw"]) > 10
