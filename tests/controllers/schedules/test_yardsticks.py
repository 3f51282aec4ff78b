"""The rules for EV charging, and the plan that knows the future."""

from pathlib import Path

import pytest

from mosaik_microgrid import load
from mosaik_microgrid.controllers.schedules import hindsight
from support import scenario, total, visits

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
SOON, LONG = (0, 3, 100, 0.1, 0.2, 10), (0, 4, 100, 0.1, 0.45, 10)
"""The first leaves earlier, with two hours to spare. The second has only half an hour."""


def lot(*rows):
    return {"type": "parking", "visits": visits(*rows), **LOSSLESS}


@pytest.mark.parametrize("forecast", ["perfect", {"unannounced": 1}])
def test_uncontrolled_cars_charge_at_full_power_from_their_arrival_to_their_target(audited, forecast):
    document = scenario({"lot": lot((0.5, 4, 50, 0.2, 0.56, 10))}, forecast=forecast)
    assert list(audited(document, schedule="uncontrolled").timeseries["lot.p_kw"]) == pytest.approx(
        [5, 10, 3, 0]
    )


@pytest.mark.parametrize(("schedule", "first_kw"), [("edf", [10, 2]), ("llf", [2, 10])])
def test_a_limit_that_two_lots_share_goes_by_rank(audited, schedule, first_kw):
    parts = {
        "a": lot(SOON),
        "b": lot(LONG),
        "shop": {"type": "load", "p_kw": 5},
        "roof": {"type": "pv", "available_kw": 2},
    }
    series = audited(scenario(parts, grid={"import_limit_kw": 15}), schedule=schedule).timeseries
    assert list(series[["a.p_kw", "b.p_kw"]].iloc[0]) == pytest.approx(first_kw)


def test_least_laxity_first_serves_cars_that_earliest_deadline_first_does_not(audited):
    document = scenario({"lot": lot(SOON, LONG)}, grid={"import_limit_kw": 12})
    short_kwh = [audited(document, schedule=rule).summary["ev_shortfall_kwh"] for rule in ("llf", "edf")]
    assert short_kwh == pytest.approx([0, 3])


def test_in_an_island_the_rules_charge_from_the_generator(audited):
    parts = {"lot": lot(SOON, LONG), "diesel": {"type": "generator", "p_max_kw": 12, "cost_per_kwh": 0.3}}
    summary = audited(
        scenario(parts, grid={"outages": [{"from": "00:00", "to": "24:00"}]}), schedule="llf"
    ).summary
    assert (summary["cost"], summary["penalty"]) == pytest.approx((45 * 0.3, 0))


def test_hindsight_warns_that_it_cannot_know_a_foreign_plant():
    file = Path(__file__).parents[3] / "examples" / "third_parties.yaml"
    assert any(
        "so it is no optimum" in line for line in load(file, {"control.schedule": "hindsight"}).warnings
    )


@pytest.mark.parametrize("most_size", [0, 1000], ids=["in price rounds", "in one program"])
def test_hindsight_knows_every_surprise_and_the_true_plant(audited, monkeypatch, most_size):
    """It stores 20 kWh for the outage at an efficiency of 0.8, and buys all in the cheap hour."""
    monkeypatch.setattr(hindsight, "MOST_SIZE", most_size)
    store = {"type": "battery", "capacity_kwh": 40, "power_kw": 40, "soc_start": 0, **LOSSLESS}
    parts = {
        "store": store | {"plant": {"charge_efficiency": 0.8}},
        "shop": {"type": "load", "p_kw": {"every": "1h", "values": [0, 0, 10, 10]}},
        "lot": lot(SOON),
    }
    grid = {"outages": [{"from": "02:00", "to": "04:00", "announced": False}]}
    errors = {"load": 0.5, "unannounced": 1, "prices": {"published": "13:00"}}
    document = scenario(parts, {"every": "1h", "values": [0.3, 0.1, 0.3, 0.3]}, grid=grid, forecast=errors)
    results = audited(document, schedule="hindsight", horizon="1h")
    assert total(results.summary) == pytest.approx(0.1 * (20 / 0.8 + 10))
    assert (len(results.table("plans")), results.summary["replans"]) == (1, 0)
    assert results.summary["plan"]["status"] == "optimal"
