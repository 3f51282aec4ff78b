"""Sums by kind and by house."""

import pandas as pd
import pytest

from mosaik_microgrid import InputError, run
from streets import KERBER
from support import scenario, visits

RULES = {"control.schedule": "baseline"}
SUMMED = (
    *("cost", "penalty", "unserved_kwh", "unserved_heat_kwh", "ev_shortfall_kwh"),
    *("storage_shortfall_kwh", "discomfort_kh", "curtailed_kwh", "co2_kg"),
)


@pytest.fixture(scope="module")
def two_houses():
    parts = {
        "a-load": {"type": "load", "house": "a", "p_kw": 2},
        "a-pv": {"type": "pv", "house": "a", "available_kw": [5, 0]},
        "b-load": {"type": "load", "house": "NA", "p_kw": [1, 4]},
        "shop": {"type": "load", "p_kw": 10},
    }
    return run(
        scenario(parts, buy=[0.2, 0.4], duration="1h", grid={"sell_per_kwh": 0.1}, step="30min"), RULES
    )


def test_a_house_is_metered_as_one(two_houses):
    assert two_houses.power_kw("house").to_dict("list") == {"a": [-3, 2], "NA": [1, 4]}
    totals = two_houses.totals("house")[["drawn_kwh", "given_kwh", "peak_kw", "peak_given_kw", "energy_cost"]]
    assert totals.loc["a"].tolist() == pytest.approx([1, 1.5, 2, 3, 1 * 0.4 - 1.5 * 0.1])
    assert totals.loc["NA"].tolist() == pytest.approx([2.5, 0, 4, 0, 0.5 * 0.2 + 2 * 0.4])


def test_kinds_have_every_component_and_the_grid(two_houses):
    assert two_houses.power_kw("kind").to_dict("list") == {"load": [13, 16], "pv": [-5, 0], "grid": [8, 16]}
    totals = two_houses.totals("kind")
    assert totals["drawn_kwh"].to_dict() == {"load": 14.5, "pv": 0, "grid": 12}
    assert totals["cost"].tolist() == pytest.approx([0, 0, 4 * 0.2 + 8 * 0.4])


@pytest.mark.parametrize("by", ["kind", "house"])
def test_the_files_hold_the_totals(two_houses, by):
    stored = two_houses.table(f"by_{by}").drop(columns="time").set_index("component").rename_axis(by)
    pd.testing.assert_frame_equal(stored, two_houses.totals(by))


def test_any_other_grouping_is_refused(two_houses):
    with pytest.raises(InputError, match="expected by='kind' or by='house', got 'bus'"):
        two_houses.totals("bus")


def test_the_kinds_add_up_to_the_summary():
    parts = {
        "network": {"type": "load", "p_kw": 3, "heat_kw": 5, "bus": 3},
        "boiler": {"type": "boiler", "heat_max_kw": 2, "cost_per_kwh": 0.1},
        "roof": {"type": "pv", "available_kw": 4, "bus": 5},
        "lot": {"type": "parking", "visits": visits((0, 0.5, 60, 0.1, 0.9, 11)), "bus": 7},
    }
    grid = {"outages": [{"from": "00:30", "to": "00:45"}], "co2_kg_per_kwh": 0.4}
    results = run(scenario(parts, duration="1h", grid=grid, network=KERBER), RULES)
    totals, power_kw, summary = results.totals("kind"), results.power_kw("kind"), results.summary
    assert all(summary[key] > 0 for key in SUMMED if key not in ("storage_shortfall_kwh", "discomfort_kh"))
    assert totals[list(SUMMED)].sum().to_dict() == pytest.approx({key: summary[key] for key in SUMMED})
    assert totals.loc["grid", "drawn_kwh"] == pytest.approx(summary["import_kwh"])
    assert totals.loc[["load", "network", "grid"], "unserved_kwh"].tolist() == pytest.approx([0.75, 16, 0])
    assert power_kw.drop(columns="grid").sum(axis=1).tolist() == pytest.approx(power_kw["grid"], abs=1e-3)
    assert results.totals("house").empty
    assert results.power_kw("house").shape == (4, 0)
