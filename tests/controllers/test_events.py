"""Failures, deratings and returns, announced and by surprise."""

import numpy as np
import pytest
from carriers import ISLAND, assert_columns, event, hourly

from mosaik_microgrid import load
from mosaik_microgrid.core.errors import InputError
from support import outlook_of, scenario, total, visits

ENGINE = {"type": "generator", "p_max_kw": 10, "cost_per_kwh": 0.1}
STORE = {"capacity_kwh": 1000, "power_kw": 10, "soc_end": 0}
HOT_ROOM = {"capacity_kwh_per_k": 1, "gains_kw": 30, "cooling_kw": 10, "start_c": 26}
FLAT_OUT = {
    "generator": (ENGINE, "p_kw", -10),
    "chp": (ENGINE | {"heat_ratio": 2}, "heat_kw", -20),
    "boiler": ({"heat_max_kw": 10, "cost_per_kwh": 0.05}, "heat_kw", -10),
    "heat_pump": ({"cooling_max_kw": 10}, "cooling_kw", -10),
    "absorption_chiller": ({"cooling_max_kw": 10}, "cooling_kw", -10),
    "thermal_store": (STORE, "heat_kw", -10),
    "battery": (STORE, "p_kw", -10),
    "pv": ({"available_kw": 10}, "p_kw", -10),
    "wind": ({"available_kw": 10}, "p_kw", -10),
    "parking": ({"visits": visits((0, 4, 500, 0.1, 0.9, 10))}, "p_kw", 10),
    "building": ({"zones": {"room": HOT_ROOM}, "cop": 2}, "hvac_kw", 5),
    "load": ({"p_kw": 10}, "p_kw", 10),
}
"""A component of each kind that the site below keeps at its rating, and what it then draws."""


@pytest.mark.parametrize("schedule", ["baseline", "central", "hierarchical"])
def test_every_kind_fails_is_derated_and_returns(audited, schedule):
    events = [event(1, 0), event(2, 0.5), event(3, 1)]
    parts = {kind: keys | {"type": kind, "events": events} for kind, (keys, _, _) in FLAT_OUT.items()}
    parts["town"] = {"type": "load", "p_kw": 100, "heat_kw": 60, "shed_per_kwh": 2}
    parts["cold"] = {"type": "load", "cooling_kw": 30}
    results = audited(scenario(parts, weather={"temp_air_c": 30}), schedule=schedule, realtime="none")
    shares = np.array([1, 0, 0.5, 1])
    assert_columns(results, {f"{kind}.{attr}": kw * shares for kind, (_, attr, kw) in FLAT_OUT.items()})


@pytest.mark.parametrize(("announced", "stored_kwh"), [(True, 20), (False, 0)])
def test_only_an_announced_failure_is_prepared_for(audited, announced, stored_kwh):
    tank = {"type": "thermal_store", "capacity_kwh": 50, "power_kw": 50, "soc_start": 0}
    parts = {
        "pump": {"type": "heat_pump", "heat_max_kw": 50, "cop": 4, "events": [event(1, 0, announced)]},
        "tank": tank | {"charge_efficiency": 0.8, "discharge_efficiency": 1},
        "boiler": {"type": "boiler", "heat_max_kw": 50, "cost_per_kwh": 0.3},
        "house": {"type": "load", "heat_kw": 10},
    }
    results = audited(scenario(parts, duration="3h"), schedule="central")
    assert results.timeseries["tank.soc"].iloc[0] * 50 == pytest.approx(stored_kwh)
    assert total(results.summary) == pytest.approx(
        0.2 * (10 + stored_kwh / 0.8) / 4 + 0.3 * (20 - stored_kwh)
    )


def island_with_a_spare(*events):
    battery = {"type": "battery", "capacity_kwh": 8, "power_kw": 4, "soc_start": 0.5, "wear_per_kwh": 0.01}
    parts = {
        "main": ENGINE | {"events": list(events)},
        "spare": ENGINE | {"p_max_kw": 14, "p_min_kw": 5, "cost_per_kwh": 0.4},
        "battery": battery | {"charge_efficiency": 1, "discharge_efficiency": 1},
        "ward": {"type": "load", "p_kw": 3, "shed_per_kwh": 50},
        "shop": {"type": "load", "p_kw": 7},
    }
    return scenario(parts, grid=ISLAND)


@pytest.mark.parametrize("realtime", ["mpc", "central-mpc"])
def test_after_a_surprise_the_rest_is_planned_from_the_measured_state(audited, realtime):
    """The battery gives all it has in the step of the failure, and only a plan that knows it refills it."""
    results = audited(island_with_a_spare(event(1, 0, False), event(3, 1)), realtime=realtime)
    expected = {
        "main.p_kw": [-10, 0, 0, -10],
        "spare.p_kw": [0, 0, -14, 0],
        "battery.soc": [0.5, 0, 0.5, 0.5],
        "shop.unserved_kw": [0, 6, 0, 0],
        "ward.unserved_kw": 0,
    }
    assert_columns(results, expected)
    assert results.table("replans")["time"].dt.hour.tolist() == [2]


def test_without_a_real_time_layer_the_spare_is_never_started(audited):
    results = audited(island_with_a_spare(event(1, 0, False)), realtime="none")
    assert_columns(results, {"spare.on": 0, "shop.unserved_kw": [0, 6, 7, 7]})


def test_a_return_by_surprise_is_used_one_step_later(audited):
    results = audited(island_with_a_spare(event(0, 0), event(1, 1, False)))
    assert_columns(results, {"main.p_kw": [0, 0, -10, -10], "shop.unserved_kw": 0})


def test_a_controller_is_not_told_of_a_surprise():
    outlook = outlook_of(island_with_a_spare(event(1, 0, False), event(3, 0.5)) | {"step": "1h"})
    assert outlook.available("main").tolist() == [1, 1, 1, 0.5]
    assert outlook.site.components["main"].events == ()


@pytest.mark.parametrize("available", [0, 0.4])
def test_a_failure_ends_the_least_run_costs_a_stop_and_begins_the_least_rest(central, available):
    unit = ENGINE | {"p_min_kw": 5, "min_up": "3h", "min_down": "2h", "stop_cost": 0.25}
    parts = {
        "unit": unit | {"events": [event(1, available), event(2, 1)]},
        "house": {"type": "load", "p_kw": 10},
    }
    results = central(scenario(parts, hourly(0.5, 0.5, 0.3, 0.5)))
    assert_columns(results, {"unit.on": [1, 0, 0, 1], "unit.stop_cost": [0, 0.25, 0, 0]})


def test_a_load_that_was_to_be_shed_stays_off_if_it_returns_by_surprise(audited):
    parts = {
        "ward": {"type": "load", "p_kw": 20, "shed_per_kwh": 50},
        "shop": {"type": "load", "p_kw": 8, "events": [event(0, 0.25), event(1, 1, False)]},
    }
    results = audited(scenario(parts, duration="2h", grid={"import_limit_kw": 15}), realtime="none")
    assert_columns(results, {"ward.p_kw": 15, "shop.unserved_kw": [2, 8]})


@pytest.mark.parametrize(
    ("keys", "message"), [({"available": 1.5}, "available"), ({"at": "teatime"}, "teatime")]
)
def test_a_bad_event_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load(scenario({"unit": ENGINE | {"events": [event(1, 0) | keys]}}))


@pytest.mark.parametrize(
    ("events", "warning"), [([event(9, 0)], "after the run"), ([event(1, 0), event(1, 1)], "the same step")]
)
def test_an_event_with_no_effect_gets_a_warning(events, warning):
    assert warning in load(scenario({"unit": ENGINE | {"events": events}})).warnings[0]


@pytest.mark.parametrize(("demand", "store"), [("p_kw", "battery"), ("heat_kw", "thermal_store")])
def test_a_load_that_returns_by_surprise_is_not_served_while_a_more_important_one_is_shed(
    audited, demand, store
):
    """The store is being saved for the last hour, and would cover the shop when it returns."""
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
    parts = {
        "boiler": {"type": "boiler", "heat_max_kw": 6, "cost_per_kwh": 0.05},
        "store": {"type": store, "capacity_kwh": 10, "power_kw": 10, "soc_start": 1, "soc_end": 0} | lossless,
        "theatre": {"type": "load", demand: hourly(0, 0, 0, 16), "shed_per_kwh": 100},
        "ward": {"type": "load", demand: hourly(0, 0, 10, 0), "shed_per_kwh": 40},
        "shop": {"type": "load", demand: 5, "shed_per_kwh": 4, "events": [event(0, 0), event(2, 1, False)]},
    }
    results = audited(scenario(parts, grid={"import_limit_kw": 6}), schedule="central", realtime="none")
    served = {"theatre": [0, 0, 0, 16], "ward": [0, 0, 6, 0], "shop": [0] * 4}
    assert_columns(results, {f"{name}.{demand}": kw for name, kw in served.items()})
