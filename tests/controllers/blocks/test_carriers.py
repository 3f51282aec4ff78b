"""Cooling, heat and power, on cases that can be worked out on paper."""

from math import log

import pytest
from carriers import ISLAND, assert_columns, hourly

from mosaik_microgrid import load
from mosaik_microgrid.core.errors import InputError
from support import scenario, total

BOILER = {"type": "boiler", "heat_max_kw": 100, "cost_per_kwh": 0.05}
CHILLER = {"type": "absorption_chiller", "cooling_max_kw": 35, "cop": 0.7, "electric_ratio": 0.04}
PUMP = {"type": "heat_pump", "cooling_max_kw": 60, "heat_max_kw": 60, "cop": 3, "heating_cop": 4}
SCHEDULES = ["baseline", "central", "hierarchical"]


def demand(**keys):
    return {"type": "load", **keys}


def prices(results, carrier):
    plan = results.table("plan")
    return plan["price_per_kwh"][plan["part"] == f"grid.{carrier}"].tolist()


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_heat_pump_cools_and_heats_up_to_its_rating(audited, schedule):
    parts = {"pump": PUMP, "house": demand(cooling_kw=hourly(30, 0, 75), heat_kw=hourly(0, 48, 0))}
    results = audited(scenario(parts, duration="3h"), schedule=schedule)
    assert_columns(results, {"pump.p_kw": [10, 12, 20], "house.unserved_cooling_kw": [0, 0, 15]})
    assert (results.summary["cost"], results.summary["penalty"]) == pytest.approx((0.2 * 42, 10 * 15))


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_heat_pump_does_not_do_both_at_once(audited, schedule):
    parts = {"pump": PUMP, "boiler": BOILER, "house": demand(cooling_kw=15, heat_kw=20)}
    results = audited(scenario(parts, 0.01, "1h"), schedule=schedule)
    assert_columns(results, {"pump.cooling_kw": -15, "pump.heat_kw": 0, "boiler.heat_kw": -20})


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_an_absorption_chiller_takes_heat_and_some_electricity(audited, schedule):
    parts = {"chiller": CHILLER, "boiler": BOILER, "house": demand(cooling_kw=hourly(14, 40))}
    results = audited(scenario(parts, duration="2h"), schedule=schedule)
    assert_columns(results, {"boiler.heat_kw": [-20, -50], "grid.p_kw": [0.56, 1.4]})
    assert results.summary["cost"] == pytest.approx(0.05 * 70 + 0.2 * 1.96)
    assert results.summary["unserved_cooling_kwh"] == pytest.approx(5)


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_the_cheaper_boiler_runs_first(audited, schedule):
    parts = {
        "dear": BOILER | {"cost_per_kwh": 0.09},
        "cheap": BOILER,
        "house": demand(heat_kw=hourly(60, 130)),
    }
    results = audited(scenario(parts, duration="2h"), schedule=schedule)
    assert results.summary["cost"] == pytest.approx(0.05 * 160 + 0.09 * 30)


def test_cooling_comes_from_the_cheaper_carrier_and_is_priced_by_it(central):
    parts = {"pump": PUMP | {"heat_max_kw": 0}, "chiller": CHILLER, "boiler": BOILER}
    parts["house"] = demand(cooling_kw=21, heat_kw=5)
    results = central(scenario(parts, hourly(0.12, 0.6), "2h"))
    assert_columns(results, {"pump.cooling_kw": [-21, 0], "chiller.cooling_kw": [0, -21]})
    assert prices(results, "cooling") == pytest.approx([0.12 / 3, 0.05 / 0.7 + 0.04 * 0.6])
    assert prices(results, "heat") == pytest.approx([0.05, 0.05])


@pytest.mark.parametrize(("carrier", "cop"), [("heat", 4), ("cooling", 3)])
@pytest.mark.parametrize(
    ("limit", "charged_kw"), [({}, 36 / 0.72), ({"power_kw": 40}, 40), ({"soc_max": 0.47}, 27 / 0.9)]
)
def test_a_pipeline_shifts_demand_within_its_limits_and_pays_losses_and_pumps(
    central, carrier, cop, limit, charged_kw
):
    pipeline = {"type": "thermal_store", "carrier": carrier, "capacity_kwh": 100, "power_kw": 100}
    pipeline |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "electric_ratio": 0.02}
    pipeline |= {"soc_min": 0.2, "soc_start": 0.2, "soc_end": 0} | limit
    parts = {"pump": PUMP, "pipeline": pipeline, "house": demand(**{f"{carrier}_kw": hourly(0, 36)})}
    results = central(scenario(parts, hourly(0.1, 0.8), "2h"))
    given_kw = 0.9 * 0.8 * charged_kw
    expected = {
        f"pipeline.{carrier}_kw": [charged_kw, -given_kw],
        "pipeline.soc": [0.2 + 0.009 * charged_kw, 0.2],
        "grid.p_kw": [charged_kw / cop + 0.02 * charged_kw, (36 - given_kw) / cop + 0.02 * given_kw],
    }
    assert_columns(results, expected)


@pytest.mark.parametrize("heat_kw", [(0, 0, 50), (50, 0, 50)])
def test_a_plan_does_not_count_on_heat_below_the_floor_of_a_leaking_tank(central, heat_kw):
    tank = {"type": "thermal_store", "capacity_kwh": 100, "power_kw": 50, "soc_min": 0.4, "soc_start": 0.6}
    tank |= {"soc_end": 0, "self_discharge_per_h": 0.1, "discharge_efficiency": 1}
    document = scenario({"tank": tank, "house": demand(heat_kw=hourly(*heat_kw))}, duration="3h")
    summary = central(document | {"penalties": {"storage_per_kwh": 1e-6}}).summary
    above_kwh = 60 * 0.9 ** (1 if heat_kw[0] else 3) - 40
    penalty = 10 * (sum(heat_kw) - above_kwh * -log(0.9) / 0.1)
    assert (summary["plan"]["objective"], summary["penalty"]) == pytest.approx((penalty, penalty))


def test_a_tank_leaks_and_stands_still_without_power_for_its_pumps(audited):
    tank = {"type": "thermal_store", "capacity_kwh": 100, "power_kw": 50, "soc_start": 0.8, "soc_end": 0}
    parts = {"tank": tank | {"self_discharge_per_h": 0.1, "electric_ratio": 0.01}, "house": demand(heat_kw=9)}
    results = audited(scenario(parts, duration="2h", grid=ISLAND), schedule="baseline")
    assert_columns(results, {"tank.soc": [0.72, 0.648], "house.unserved_heat_kw": 9})


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("cooler", "output_kw"), [(True, 50), (False, 10)])
def test_only_a_cooler_lets_a_chp_unit_outrun_the_heat_demand(audited, schedule, cooler, output_kw):
    unit = {"type": "chp", "p_max_kw": 80, "cost_per_kwh": 0.1, "heat_ratio": 2, "dump_heat": cooler}
    results = audited(
        scenario({"unit": unit, "house": demand(p_kw=50, heat_kw=20)}, 0.3, "1h"), schedule=schedule
    )
    assert_columns(
        results, {"unit.p_kw": -output_kw, "unit.heat_kw": -20, "unit.dumped_kw": 2 * output_kw - 20}
    )


def test_a_store_is_no_way_of_dumping_heat(central):
    unit = {"type": "chp", "p_max_kw": 80, "cost_per_kwh": 0.1, "heat_ratio": 2}
    full = {"type": "thermal_store", "capacity_kwh": 10, "power_kw": 500, "soc_start": 1}
    parts = {"unit": unit, "full": full, "house": demand(p_kw=50, heat_kw=20)}
    assert central(scenario(parts, 0.3, "1h")).summary["plan"]["objective"] == pytest.approx(
        0.1 * 10 + 0.3 * 40
    )


@pytest.mark.parametrize(("stop_cost", "on", "cost"), [(0.9, [1, 0, 1], 5.9), (1.1, [1, 1, 1], 6)])
def test_a_unit_stops_only_if_that_saves_more_than_the_stop_costs(central, stop_cost, on, cost):
    unit = {"type": "generator", "p_min_kw": 10, "p_max_kw": 10, "cost_per_kwh": 0.2, "stop_cost": stop_cost}
    results = central(scenario({"unit": unit, "house": demand(p_kw=10)}, hourly(0.5, 0.1, 0.5), "3h"))
    assert_columns(results, {"unit.on": on})
    assert results.summary["cost"] == pytest.approx(cost)


def office(carrier):
    """It needs 9 kW to stay at the band's edge, and can store 4 kWh."""
    sign = 1 if carrier == "cooling" else -1
    zone = {"capacity_kwh_per_k": 2, "gains_kw": 9 * sign, "start_c": 23 + sign}
    use = "cooling" if carrier == "cooling" else "heating"
    zones = {"hall": zone | {f"{use}_kw": 30}}
    return {"type": "building", "zones": zones, "comfort_c": [22, 24], f"district_{use}": True, "cop": 1}


@pytest.mark.parametrize(("carrier", "cop"), [("heat", 4), ("cooling", 3)])
def test_zones_answer_the_price_of_their_carrier(planned, carrier, cop):
    parts = {"pump": PUMP, "office": office(carrier)}
    results = planned(scenario(parts, hourly(0.1, 0.4), "2h", weather={"temp_air_c": 23}))
    assert_columns(results, {f"office.{carrier}_kw": [13, 5], "office.p_kw": 0})
    assert total(results.summary) == pytest.approx((0.1 * 13 + 0.4 * 5) / cop)
    assert prices(results, carrier) == pytest.approx([0.1 / cop, 0.4 / cop])


@pytest.mark.parametrize(
    "control",
    [{}, {"mpc": {"negotiation": "prices"}}, {"realtime": "central-mpc"}, {"schedule": "community"}],
    ids=str,
)
def test_the_real_time_layer_turns_to_the_chiller_when_the_heat_pump_fails(audited, control):
    failure = [{"at": "2024-07-16 01:00", "available": 0, "announced": False}]
    parts = {
        "pump": PUMP | {"heat_max_kw": 0, "events": failure},
        "chiller": CHILLER,
        "boiler": BOILER,
        "office": office("cooling") | {"comfort_c": [24, 24], "owner": "firm"},
    }
    results = audited(scenario(parts, 0.12, "3h", weather={"temp_air_c": 23}), **control)
    assert_columns(results, {"pump.cooling_kw": [-9, 0, 0], "chiller.cooling_kw": [0, -9, -9]})
    assert total(results.summary) == pytest.approx(0.12 * 3 + 18 * (0.05 / 0.7 + 0.04 * 0.12))
    assert results.summary["replans"] >= 1


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("attr", ["p_kw", "heat_kw", "cooling_kw"])
def test_the_least_important_load_gives_way_first(audited, schedule, attr):
    parts = {
        f"at{price}": demand(shed_per_kwh=price, **{attr: hourly(15, 25, 50, 70)}) for price in (9, 3, 27)
    }
    document = scenario(parts | {"pump": PUMP}, grid={"import_limit_kw": 60})
    served = {"at27": [15, 25, 50, 60], "at9": [15, 25, 10, 0], "at3": [15, 10, 0, 0]}
    assert_columns(
        audited(document, schedule=schedule), {f"{name}.{attr}": kw for name, kw in served.items()}
    )


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize(("price", "lit_kw", "cooled_kw"), [(29, 40, 30), (31, 50, 0)])
def test_priorities_hold_across_carriers_by_what_a_kwh_yields(audited, schedule, price, lit_kw, cooled_kw):
    parts = {"pump": PUMP, "cold": demand(cooling_kw=30), "lights": demand(p_kw=50, shed_per_kwh=price)}
    results = audited(scenario(parts, duration="1h", grid={"import_limit_kw": 50}), schedule=schedule)
    assert_columns(results, {"lights.p_kw": lit_kw, "cold.cooling_kw": cooled_kw})


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"type": "heat_pump"}, "needs cooling_max_kw or heat_max_kw"),
        (CHILLER | {"cop": 0}, "cop"),
        ({"type": "thermal_store", "capacity_kwh": 1, "power_kw": 1, "carrier": "steam"}, "carrier"),
        ({"type": "load"}, "needs p_kw, heat_kw or cooling_kw"),
    ],
)
def test_bad_plant_is_refused(part, message):
    with pytest.raises(InputError, match=message):
        load(scenario({"part": part}))


@pytest.mark.parametrize(
    ("parts", "warning"),
    [
        ({"house": demand(cooling_kw=1), "boiler": BOILER}, "so it gets no cooling"),
        ({"chiller": CHILLER}, "so it gets no heat"),
        ({"house": demand(heat_kw=1), "boiler": BOILER | {"cost_per_kwh": 35}}, "dearest energy price, 35"),
    ],
)
def test_a_demand_that_will_not_be_served_gets_a_warning(parts, warning):
    (found,) = load(scenario(parts, penalties={"shed_per_kwh": 10})).warnings
    assert warning in found
