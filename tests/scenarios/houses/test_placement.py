"""Where houses stand, and what becomes of the network's own loads."""

import pytest

from mosaik_microgrid import load, run
from streets import KERBER, LOAD, parts_of, refusal, street


def on_kerber(**group):
    return street({"load": LOAD}, {"network": KERBER}, **group)


def own_loads(document):
    loads = load(document).site.network.build().load
    return loads.bus[loads.in_service].tolist()


def test_a_house_stands_at_each_load():
    document = on_kerber(buses="loads", own_loads="replace")
    placed = [(part.house, part.bus) for part in parts_of(document).values()]
    assert placed == [(f"home-{n}", 1 + 2 * n) for n in range(1, 9)]
    assert own_loads(document) == []


@pytest.mark.parametrize(("way", "own_kw"), [("replace", 5 * 8), ("keep", 8 * 8)])
def test_the_plant_draws_only_the_loads_that_stay(way, own_kw):
    document = on_kerber(buses="loads", count=3, own_loads=way)
    results = run(document, {"duration": "15min", "control.schedule": "baseline"})
    step = results.timeseries.iloc[0]
    assert step["grid.p_kw"] - step["grid.losses_kw"] == pytest.approx(own_kw + 3, abs=1e-3)
    assert results.summary["audit"]["findings"] == []


def test_a_later_group_takes_the_loads_that_are_left():
    document = on_kerber(buses=[5, "loadbus_1_4"], own_loads="replace")
    document["houses"]["flat"] = {
        "buses": "loads",
        "count": 3,
        "own_loads": "keep",
        "components": {"a": LOAD},
    }
    assert [part.bus for part in parts_of(document).values()] == [5, "loadbus_1_4", 3, 7, 11]
    assert own_loads(document) == [3, 7, 11, 13, 15, 17]


def test_own_loads_is_needed_only_where_a_load_draws():
    assert len(parts_of(on_kerber(buses=[2, 2, 4]))) == 3
    assert len(parts_of(on_kerber(buses="loads"), {"network.load_scale": 0})) == 8


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"buses": "loads"}, "houses.home: the network has a load of its own at bus 3; add own_loads"),
        ({"buses": [2, "loadbus_1_2"]}, "houses.home: the network has a load of its own at bus 5"),
        ({"count": 3}, "houses.home: say where in the network the houses stand"),
        ({}, "houses.home: say how many houses there are"),
        (
            {"buses": "loads", "count": 9},
            "houses.home.count: 9 houses need a load each, but the network has 8",
        ),
        ({"buses": [2], "count": 2}, "houses.home.count: there are 2 houses, but 1 buses are listed"),
        ({"buses": "load"}, "houses.home.buses: expected loads, a list of buses"),
        (
            {"buses": [2, 98, 99]},
            "houses.home.buses: the network has no bus 98; indices run from 0 to 17 (house",
        ),
        ({"buses": [2], "cuont": 1}, "houses.home.cuont: unknown key; did you mean 'count'?"),
    ],
)
def test_a_faulty_placement_is_named(group, message):
    [line] = refusal(on_kerber(**group)).splitlines()
    assert line.startswith(message)


def test_buses_need_a_network_and_its_faults_are_its_own():
    assert refusal(street({"load": LOAD}, buses=[1])).startswith(
        "houses.home.buses: this key needs a network"
    )
    assert refusal(on_kerber(buses=[2]), {"network.case": "kerb"}).startswith("network: unknown case")
    unsafe = {"network": {"pandapower_json": '{"_module": "json", "_class": "JSONDecoder"}'}}
    assert "network.pandapower_json" in refusal(on_kerber(buses=[2]), unsafe)
