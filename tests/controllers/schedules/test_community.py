"""The three steps of `community`, on cases that can be worked out on paper."""

import json

import numpy as np
import pytest
from carriers import ISLAND, assert_columns, event, hourly

from mosaik_microgrid.controllers.schedules.community import method
from mosaik_microgrid.controllers.schedules.community.building import BuildingManager
from mosaik_microgrid.controllers.schedules.community.messages import BuildingPlan, PlanAlone
from support import outlook_of, scenario, total


def owned(**owners):
    return {name: part | {"owner": owner} for owner, parts in owners.items() for name, part in parts.items()}


def engine(cost, **keys):
    return {"type": "generator", "p_max_kw": 100, "cost_per_kwh": cost, **keys}


def chp(cost, ratio, **keys):
    return engine(cost, **keys) | {"type": "chp", "heat_ratio": ratio, "dump_heat": True}


def demand(p_kw=0, **keys):
    return {"type": "load", "p_kw": p_kw, **keys}


def island(duration="1h", **owners):
    return scenario(owned(**owners), duration=duration, grid=ISLAND, step="1h")


def neighbours(west_kw=70, duration="1h", **cheap):
    east = {"cheap": engine(0.1, **cheap), "shop": demand(40)}
    return island(duration, east=east, west={"dear": engine(0.3), "flats": demand(west_kw)})


def bought(results, carrier="electricity"):
    rows = (
        results.table("trades").query("carrier == @carrier").drop_duplicates(["owner", "step"], keep="last")
    )
    return rows.groupby("owner")["energy_kwh"].sum().to_dict()


@pytest.fixture
def community(audited):
    return lambda document, **control: audited(document, schedule="community", **control)


@pytest.mark.parametrize(
    ("heat_tariff", "output_kw"), [(0.01, [60, 100]), (0.06, [100, 100])], ids=["for itself", "to sell heat"]
)
def test_step_1_reports_surplus_shortage_and_adjustable_power(heat_tariff, output_kw):
    parts = {"unit": chp(0.1, 2, p_min_kw=20), "house": demand(hourly(60, 130), heat_kw=150, cooling_kw=7)}
    document = island("2h", east=parts) | {"control": {"tariffs": {"heat_per_kwh": heat_tariff}}}
    answer = BuildingManager("east.Manager", outlook_of(document)).answer(PlanAlone())
    reports, output_kw = (
        BuildingPlan.from_json(json.loads(json.dumps(answer.to_json()))).reports,
        np.array(output_kw),
    )
    short_kw = np.sum([report.draws_kw for report in reports.values()], axis=0)
    np.testing.assert_allclose(short_kw, [[60, 130] - output_kw, 150 - 2 * output_kw, [7, 7]], atol=1e-6)
    up, down = reports["unit"].margins[:2]
    assert (up.room_kw, down.room_kw) == (pytest.approx(100 - output_kw), pytest.approx(output_kw - 20))
    assert (up.draws, up.cost_per_kwh.tolist()) == ((-1, -2, 0), [0.1, 0.1])
    assert (down.draws, down.cost_per_kwh.tolist()) == ((1, 2, 0), [-0.1, -0.1])
    assert answer.cost == pytest.approx(0.1 * output_kw.sum())


@pytest.mark.parametrize(("adjustable", "traded_kw"), [(True, 60), (False, 0)])
def test_adjustable_power_moves_output_to_the_cheaper_unit(community, adjustable, traded_kw):
    results = community(neighbours(), adjustable_power=adjustable)
    assert_columns(results, {"cheap.p_kw": -40 - traded_kw, "dear.p_kw": traded_kw - 70})
    assert bought(results) == pytest.approx({"east": -traded_kw, "west": traded_kw})
    plan = results.summary["plan"]
    assert total(results.summary) == pytest.approx(25 - 0.2 * traded_kw) == plan["objective"]
    assert (plan["status"], plan["bound"]) == ("unproved", None)


def test_with_no_tariff_a_trade_is_at_the_cost_of_the_marginal_unit(community):
    results = community(neighbours(hourly(70, 30), "2h"))
    assert results.table("trades").query("owner == 'west'")["price_per_kwh"].tolist() == pytest.approx(
        [0.3, 0.1]
    )
    bills = results.table("owners").set_index("component")["bill"].to_dict()
    assert bills == pytest.approx({"east": 17 - 18 - 3, "west": 3 + 18 + 3})


@pytest.mark.parametrize(("adjustable", "shed_kw"), [(True, 0), (False, 30)])
def test_adjustable_power_covers_a_neighbours_shortage(community, adjustable, shed_kw):
    document = neighbours(130)
    document["components"]["shop"]["shed_per_kwh"] = 20
    assert_columns(community(document, adjustable_power=adjustable), {"flats.unserved_kw": shed_kw})


def test_in_step_3_a_building_raises_its_own_unit_sooner_than_shed_its_own_load(community):
    document = neighbours(130)
    document["components"]["shop"]["shed_per_kwh"] = 5
    assert_columns(community(document, adjustable_power=False), {"cheap.p_kw": -70, "shop.unserved_kw": 0})


def test_the_heat_that_this_gives_is_traded_and_not_dumped(community):
    east = {"unit": chp(0.1, 1), "shop": demand(40, shed_per_kwh=5)}
    document = island(east=east, west={"flats": demand(30, heat_kw=90)})
    results = community(document, adjustable_power=False, tariffs={"heat_per_kwh": 0.01})
    assert_columns(results, {"unit.p_kw": -70, "unit.dumped_kw": 0, "flats.heat_kw": 70})


def test_a_surplus_is_traded_even_without_adjustable_power(community):
    east = {"roof": {"type": "pv", "available_kw": 90}, "shop": demand(40)}
    document = island(east=east, west={"dear": engine(0.3), "flats": demand(130)})
    results = community(document, adjustable_power=False)
    assert bought(results) == pytest.approx({"east": -30, "west": 30})
    assert_columns(results, {"dear.p_kw": -100, "roof.curtailed_kw": 20})


@pytest.mark.parametrize(("adjustable", "own_kw"), [(True, 0), (False, 50)])
def test_the_supplier_sells_all_three_carriers(community, adjustable, own_kw):
    """Its unit is the cheaper, and has heat enough for the chiller's 20 kW and the house's 60."""
    chiller = {"type": "absorption_chiller", "cooling_max_kw": 50, "cop": 0.7, "electric_ratio": 0.5}
    east = {"own": chp(0.3, 1), "house": demand(50, heat_kw=60, cooling_kw=14)}
    document = island(east=east, supplier={"large": chp(0.1, 5), "chiller": chiller})
    tariffs = {"electricity_per_kwh": 0.2, "heat_per_kwh": 0.02, "cooling_per_kwh": 0.05}
    results = community(document, adjustable_power=adjustable, tariffs=tariffs)
    assert_columns(results, {"own.p_kw": -own_kw, "large.p_kw": own_kw - 57, "chiller.heat_kw": 20})
    for carrier, kwh in {"electricity": 50 - own_kw, "heat": 60 - own_kw, "cooling": 14}.items():
        assert bought(results, carrier) == pytest.approx({"east": kwh, "supplier": -kwh})
    bill = 0.3 * own_kw + 0.2 * (50 - own_kw) + 0.02 * (60 - own_kw) + 0.05 * 14
    assert results.table("owners").set_index("component")["bill"]["east"] == pytest.approx(bill)


@pytest.mark.parametrize("adjustable", [True, False])
def test_an_owner_sheds_its_own_load_for_a_more_important_one_next_door(community, adjustable):
    east = {"cheap": engine(0.1), "shop": demand(100, shed_per_kwh=5)}
    document = island(
        east=east, west={"ward": demand(30, shed_per_kwh=50), "sign": demand(9, shed_per_kwh=2)}
    )
    results = community(document, adjustable_power=adjustable, realtime="none")
    assert_columns(results, {"ward.p_kw": 30, "shop.p_kw": 70, "sign.p_kw": 0})
    assert bought(results) == pytest.approx({"east": -30, "west": 30})


def test_the_three_steps_miss_what_a_battery_could_do_for_a_neighbour(community, central):
    battery = {"type": "battery", "capacity_kwh": 20, "power_kw": 20, "soc_start": 0}
    document = neighbours(hourly(10, 90), "2h")
    document["components"]["battery"] = battery | {"owner": "east"}
    in_steps = 0.1 * 150 + 0.3 * 30
    assert total(community(document).summary) == pytest.approx(in_steps)
    assert total(central(document).summary) == pytest.approx(in_steps - 20 * (0.3 * 0.95**2 - 0.1))


def test_after_a_surprise_the_three_steps_run_again(community):
    """In the step of the failure, the unit that still runs takes over by itself."""
    results = community(neighbours(70, "4h", events=[event(1, 0, False), event(3, 1)]))
    assert_columns(results, {"dear.p_kw": [-10, -100, -100, -10], "cheap.p_kw": [-100, 0, 0, -100]})
    east = results.table("trades").query("owner == 'east'")
    assert east["step"].tolist() == [0, 1, 2, 3, 2, 3]
    assert east["energy_kwh"].tolist()[:4] == pytest.approx([-60] * 4)
    assert east["energy_kwh"].iloc[4] >= 30


def short_of_charge():
    """East counts on buying 20 kWh for its battery, and on giving it back when its load comes."""
    battery = {"type": "battery", "capacity_kwh": 20, "power_kw": 20, "soc_start": 0}
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    parts = owned(east={"battery": battery, "shop": demand(hourly(0, 20))})
    parts["ward"] = demand(hourly(25, 0), shed_per_kwh=50)
    return scenario(parts, hourly(0.1, 0.5), "2h", {"import_limit_kw": 30})


def test_trades_that_a_building_cannot_follow_are_made_again(community):
    results = community(short_of_charge(), realtime="none")
    assert_columns(results, {"battery.p_kw": [5, -5], "grid.p_kw": [30, 15]})
    assert results.summary["warnings"] == []
    assert results.summary["imbalance_kwh"] == pytest.approx(0, abs=1e-6)


def test_if_they_never_agree_the_run_says_so(community, monkeypatch):
    monkeypatch.setattr(method, "MAX_TRADES", 1)
    results = community(short_of_charge(), realtime="none")
    assert any("east cannot keep to its trades" in line for line in results.summary["warnings"])


def test_with_no_owners_it_warns_and_plans_in_one_piece(community):
    document = scenario({"unit": engine(0.1), "house": demand(130)}, duration="1h")
    summary = community(document).summary
    assert "no load, building or parking lot has an owner" in summary["warnings"][0]
    assert summary["cost"] == pytest.approx(0.1 * 100 + 0.2 * 30)
