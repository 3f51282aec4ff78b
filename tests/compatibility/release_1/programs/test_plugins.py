"""The four kinds of plug-in, by docs/extending.md."""

import shutil
import sys
from pathlib import Path

import pytest

from mosaik_microgrid import run

OWN = "release_1_plugins"
TANK = {"type": "custom", "parameters": {"size_kwh": 6}, "state": {"level_kwh": 0}, "draws_kw": 4}


def ran(scenario, overrides=()):
    results = run(scenario, overrides, allow_external=True)
    assert results.summary["audit"]["findings"] == []
    return results


def test_what_a_schedule_and_a_real_time_controller_see(shop, plugins):
    Path("cars.csv").write_text(
        "arrival,departure,capacity_kwh,soc_arrival,soc_target,max_kw\n"
        "2024-07-16 00:00,2024-07-16 04:00,40,0.5,0.7,11\n"
    )
    mass = {"capacity_kwh_per_k": 5, "ua_kw_per_k": 1, "start_c": 22}
    zones = {"room": {"capacity_kwh_per_k": 2, "start_c": 23, "mass": mass}}
    shop["weather"] = {"temp_air_c": [5, 6, 7, 8]}
    shop["grid"] |= {"sell_ratio": 0.5, "outages": [{"from": "03:00", "to": "04:00"}]}
    shop["control"] = {"schedule": f"{OWN}:looks", "realtime": f"{OWN}:Watches"}
    shop["components"] = {
        "store": shop["components"]["store"] | {"soc_start": 0.1},
        "shop": {"type": "load", "p_kw": [4, 3, 2, 1], "heat_kw": 2, "cooling_kw": 1},
        "home": {"type": "building", "zones": zones, "load_kw": [1, 2, 3, 4]},
        "roof": {"type": "pv", "available_kw": [0, 1, 0, 2]},
        "diesel": {"type": "generator", "p_max_kw": 10, "cost_per_kwh": 0.5},
        "tank": {"type": "thermal_store", "capacity_kwh": 10, "power_kw": 5, "soc_start": 0.9},
        "lot": {"type": "parking", "visits": {"file": "cars.csv"}, "charge_efficiency": 1},
    }
    results = ran(shop)
    planning, *correcting = plugins.SEEN
    assert planning | {"cars": None} == {
        "step": 0,
        "steps": range(4),
        "hours": 1,
        "buy": [0.1, 0.4, 0.2, 0.3],
        "sell": [0.05, 0.2, 0.1, 0.15],
        "connected": [True, True, True, False],
        "air": [5, 6, 7, 8],
        "shop": [[4, 3, 2, 1], [2] * 4, [1] * 4],
        "load": [1, 2, 3, 4],
        "available": [0, 1, 0, 2],
        "soc": 0.1,
        "as a dict": (True, True),
        "copied": 0.9,
        "on": False,
        "temp_c": [23, 22],
        "cars": None,
        "store": (20, 5, 1),
    }
    assert [(seen["step"], seen["planned"]) for seen in correcting] == [(step, 4) for step in range(4)]
    later = correcting[2]
    assert (later["steps"], later["buy"], later["air"], later["load"]) == (
        range(2),
        [0.2, 0.3],
        [7, 8],
        [3, 4],
    )
    assert (later["soc"], later["on"], later["cars"]) == (pytest.approx(0.5), True, pytest.approx({0: 24}))
    zone = results.table("zones").iloc[1]
    assert later["temp_c"] == pytest.approx([zone["temp_c"], zone["mass_c"]])
    assert list(results.timeseries["store.p_kw"]) == pytest.approx([4, 4, 4, -2])
    assert results.summary["plan"]["status"] == "unproved"


def test_a_schedules_promise_is_settled(shop, plugins):
    shop["control"] = {"schedule": f"{OWN}:Promises", "realtime": "none"}
    summary = ran(shop, {"grid.settlement": {"imbalance_per_kwh": 0.5}}).summary
    assert (summary["imbalance_kwh"], summary["cost_parts"]["imbalance"]) == pytest.approx((8, 4))


@pytest.mark.parametrize("agent", ["sheds", "Sheds"])
def test_an_agent(shop, plugins, agent):
    shop["components"] = {"house": {"type": "load", "p_kw": 10, "shed_per_kwh": 0.25}}
    summary = ran(shop, {"control.agents.house": f"{OWN}:{agent}"}).summary
    assert (summary["cost"], summary["unserved_kwh"]) == pytest.approx((3, 20), abs=0.05)
    assert summary["plan"]["objective"] == pytest.approx(8, abs=0.02)


@pytest.mark.parametrize(("schedule", "cost"), [("baseline", 3.2), ("central", 1.2), ("hierarchical", 1.2)])
def test_a_kind(shop, plugins, schedule, cost):
    """By its rule it burns gas in the dearest hour. A plan heats for two hours in each cheap one."""
    shop["components"] = {"heater": TANK | {"use": f"{OWN}:Tank"}}
    results = ran(shop, {"control.schedule": schedule})
    assert results.summary["cost"] == pytest.approx(cost, abs=0.01)
    series, states = results.timeseries, results.table("states")
    assert list(states["attribute"]) == ["level_kwh"] * 4
    gained = series["heater.p_kw"] + series["heater.running_cost"] - 2
    assert list(states["value"]) == pytest.approx(list(gained.cumsum()), abs=1e-6)


def test_entry_points_give_short_names(shop, plugins, tmp_path, monkeypatch):
    points = {"schedules": "obeys", "realtime": "halves", "agents": "sheds", "kinds": "Tank"}
    (info := tmp_path / "release_1_lab-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: release-1-lab\nVersion: 1.0\n")
    groups = (f"[mosaik_microgrid.{group}]\nmine = {OWN}:{name}\n" for group, name in points.items())
    (info / "entry_points.txt").write_text("".join(groups))
    monkeypatch.syspath_prepend(tmp_path)
    plugins.ORDERS["store"] = {"set_p_kw": 2}
    shop["components"]["house"]["shed_per_kwh"] = 0.25
    shop["components"]["heater"] = TANK | {"use": "mine"}

    series = ran(shop, {"control": {"schedule": "mine", "realtime": "mine"}}).timeseries
    assert (list(series["store.p_kw"]), list(series["heater.p_kw"])) == ([1] * 4, [2, 0, 2, 2])
    plan = ran(shop, {"control.agents.house": "mine", "components.store": None}).summary["plan"]
    assert plan["objective"] == pytest.approx(8 + 1.2, abs=0.02)


def test_a_module_in_the_working_folder_is_found(shop):
    shutil.copy(Path(__file__).with_name(f"{OWN}.py"), "release_1_nearby.py")
    sys.modules.pop("release_1_nearby", None)
    results = ran(shop, {"control": {"schedule": "release_1_nearby:obeys", "realtime": "none"}})
    assert results.summary["cost"] == pytest.approx(10)
