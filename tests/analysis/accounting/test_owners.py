"""Each owner's trades and bill."""

import pytest

from mosaik_microgrid import run
from support import scenario

PARTS = {
    "unit": {"type": "chp", "owner": "works", "p_max_kw": 20, "cost_per_kwh": 0.1, "heat_ratio": 2}
    | {"start_cost": 1},
    "pump": {"type": "heat_pump", "owner": "works", "cooling_max_kw": 15},
    "boiler": {"type": "boiler", "heat_max_kw": 99, "cost_per_kwh": 0.05},
    "flats": {"type": "load", "owner": "NA", "p_kw": 30, "heat_kw": 50, "cooling_kw": 12},
}
"""Each hour the works sell 16 kWh of electricity, 40 of heat and 12 of cooling."""
TARIFFS = {"electricity_per_kwh": 0.25, "heat_per_kwh": 0.06, "cooling_per_kwh": 0.1}


def billed(**control):
    results = run(scenario(PARTS, 0.3, "2h", step="30min", control=control))
    return results.summary, results.table("owners").set_index("component")


@pytest.mark.parametrize(
    ("control", "prices"),
    [
        ({"schedule": "baseline", "tariffs": TARIFFS}, (0.25, 0.06, 0.1)),
        ({"schedule": "community", "tariffs": TARIFFS}, (0.25, 0.06, 0.1)),
        ({"schedule": "central"}, (0.3, 0.05, 0.1)),
        ({"schedule": "central", "step": "1h"}, (0.3, 0.05, 0.1)),
        ({"schedule": "community", "step": "1h"}, (0.3, 0.05, 0.1)),
        ({"schedule": "hierarchical", "tariffs": {"heat_per_kwh": 0}}, (0.3, 0, 0.1)),
    ],
    ids=str,
)
def test_bills_follow_the_meters_and_add_up_to_the_cost(control, prices):
    summary, table = billed(**control)
    power, heat, cooling = prices
    assert table["bill"].to_dict() == pytest.approx(
        {
            "works": 1 + 4 - 32 * power - 80 * heat - 24 * cooling,
            "NA": 60 * power + 100 * heat + 24 * cooling,
            "community": 28 * (0.3 - power) + 20 * (0.05 - heat),
        }
    )
    assert table["bill"].sum() == pytest.approx(summary["cost"])
    assert table.loc["works", ["sold_kwh", "sold_heat_kwh", "sold_cooling_kwh"]].tolist() == pytest.approx(
        [32, 80, 24]
    )
    assert table["bought_heat_kwh"].tolist() == pytest.approx([0, 100, 0])


def test_with_no_price_the_bill_is_empty_and_the_run_says_why():
    summary, table = billed(schedule="baseline")
    assert table["bill"].isna().all()
    assert table["own_cost"].sum() == pytest.approx(summary["cost"])
    assert any("set control.tariffs" in line for line in summary["warnings"])


def test_a_site_with_no_owners_has_no_such_table():
    results = run(scenario({"house": {"type": "load", "p_kw": 1}}, duration="15min"))
    assert not (results.folder / "owners.csv").exists()
