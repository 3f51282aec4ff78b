"""The `stochastic` schedule, against closed forms."""

import numpy as np
import pytest

from mosaik_microgrid import run
from mosaik_microgrid.controllers.planning.stopping import StoppingRules
from mosaik_microgrid.controllers.schedules.central import plan_centrally
from mosaik_microgrid.controllers.schedules.stochastic.method import plan_for_possible_days
from support import outlook_of, scenario, total

SETTLED = {"settlement": {"imbalance_per_kwh": 0.1}}
DIESEL = {"type": "generator", "p_max_kw": 100, "cost_per_kwh": 0.05, "cost_per_h": 6}


def hour(past_kw, today_kw=25, grid=(), components=(), **settings):
    """One hour at 0.2 a kWh, with a load that was metered on some days before."""
    past = {"hall": {"p_kw": {"every": "1d", "values": past_kw}}}
    history = {"start": "2024-06-01", "duration": f"{len(past_kw)}d", "components": past}
    control = {"schedule": "stochastic", "realtime": "central-mpc", "gap": 0}
    return scenario(
        {"hall": {"type": "load", "p_kw": today_kw}, **dict(components)},
        duration="1h",
        step="1h",
        grid=grid,
        control=control | {"stochastic": {"history": history, **settings}},
    )


def planned(document, overrides=(), planner=plan_for_possible_days):
    outlook = outlook_of(document, overrides)
    return planner(outlook, StoppingRules.of(outlook.site.control))


PAST_KW = [10, 10, 20, 30, 80]


@pytest.mark.parametrize(
    ("formulation", "promise_kw", "strayed_kwh"),
    [("two-stage", 20, (10 + 10 + 10 + 60) / 5), ("mean-day", 30, 0), ("foresight", 10, 0)],
)
def test_the_promise_is_the_median_the_mean_or_the_mode(formulation, promise_kw, strayed_kwh):
    results = run(hour(PAST_KW, grid=SETTLED, formulation=formulation))
    summary = results.summary
    assert summary["audit"]["findings"] == summary["warnings"] == []
    assert results.timeseries["grid.promise_kw"].tolist() == pytest.approx([promise_kw])
    assert summary["plan"]["objective"] == pytest.approx(0.2 * 30 + 0.1 * strayed_kwh)
    assert summary["cost"] == pytest.approx(0.2 * 25 + 0.1 * abs(25 - promise_kw))
    days = results.table("possible_days")
    assert days.probability @ days.objective == pytest.approx(summary["plan"]["objective"])


def test_a_block_of_several_steps_has_one_promise_and_an_outage_has_none():
    grid = SETTLED | {"outages": [{"from": "00:45", "to": "01:00"}]}
    plan = planned(hour(PAST_KW, grid=grid), {"step": "15min"})
    assert plan.p_kw["grid"] == pytest.approx([20, 20, 20, 0])


def test_all_days_share_the_commitment():
    # Running pays above 40 kW: on the last day alone, and not on average.
    document = hour(PAST_KW, today_kw=80, components={"diesel": DIESEL})
    results = run(document)
    assert results.summary["plan"]["objective"] == pytest.approx(0.2 * 30)
    assert results.timeseries["diesel.on"].tolist() == [0]
    foreseen = planned(document, {"control.stochastic.formulation": "foresight"})
    assert foreseen.objective == pytest.approx((0.2 * 70 + 6 + 0.05 * 80) / 5)


def test_replans_keep_the_commitment():
    document = hour(PAST_KW, today_kw=80, components={"diesel": DIESEL})
    results = run(document, {"step": "15min", "forecast.load": 0.01})
    assert results.summary["replans"] == 3
    assert results.timeseries["diesel.on"].tolist() == [0] * 4


def test_a_commitment_gives_way_to_load_that_would_be_shed():
    summary = run(hour([10, 20], 80, {"import_limit_kw": 30}, {"diesel": DIESEL})).summary
    assert summary["unserved_kwh"] == 0
    assert "cannot keep to the commitment of diesel" in summary["warnings"][0]


@pytest.mark.parametrize(("weight", "on"), [(0.1, False), (0.5, True)])
def test_cvar_insures_against_the_dear_days(weight, on):
    plan = planned(hour(PAST_KW, components={"diesel": DIESEL}, cvar_weight=weight, cvar_level=0.6))
    costs = np.array(PAST_KW) * (0.05 if on else 0.2) + 6 * on
    assert plan.orders.schedules["diesel"].setpoints["set_on"] == [on]
    assert plan.objective == pytest.approx((1 - weight) * costs.mean() + weight * costs[-2:].mean())


@pytest.mark.parametrize("grid", [{}, {"grid.settlement": None}])
def test_with_one_scenario_it_equals_central(grid):
    one = {"control.stochastic": {"scenarios": 1}, "control.gap": 1e-6, "forecast.load": 0.1} | grid
    one |= {
        "components.chp.start_cost": 0.3,
        "components.chp.cost_per_h": 0.4,
        "components.boiler": {"type": "boiler", "heat_max_kw": 80, "cost_per_kwh": 0.01},
    }
    ours, central = planned("campus", one), planned("campus", one, plan_centrally)
    assert ours.objective == pytest.approx(central.objective, rel=1e-5)
    assert len(set(ours.orders.schedules["chp"].setpoints["set_on"])) == 2


def test_one_day_of_a_history_is_planned_as_central_would_plan_that_day():
    outlook = outlook_of("campus", {"control.stochastic.scenarios": 1, "control.gap": 1e-6})
    (day,) = outlook.forecast["possible"]["days"]
    metered = {
        f"components.{name}.{key}": day["day"]["components"][name][key]
        for name, key in (("roof", "available_kw"), ("office", "p_kw"))
    }
    ours = plan_for_possible_days(outlook, StoppingRules.of(outlook.site.control))
    central = planned("campus", metered | {"control.gap": 1e-6}, plan_centrally)
    assert ours.objective == pytest.approx(central.objective, rel=1e-5)


def test_the_campus_costs_with_one_scenario_what_central_does():
    one = {"control.stochastic": None}
    ours, central = run("campus", one).summary, run("campus", one | {"control.schedule": "central"}).summary
    assert ours["audit"]["findings"] == ours["warnings"] == []
    assert total(ours) == pytest.approx(total(central), rel=1e-3)


def test_the_campus_stays_warm_when_its_heat_demand_is_forecast_wrongly():
    changes = {"control.stochastic.scenarios": 2, "control.realtime": "none", "forecast.load": 0.2}
    results = run("campus", changes)
    assert results.summary["audit"]["findings"] == []
    short = results.timeseries["office.unserved_heat_kw"] > 0
    assert (results.timeseries["chp.p_kw"][short] < -54 + 1e-6).all()


@pytest.mark.slow
def test_the_campus_as_bundled():
    results = run("campus")
    assert results.summary["audit"]["findings"] == results.summary["warnings"] == []
    assert len(results.table("possible_days")) == 24
    assert results.summary["plan"]["status"] == "optimal"


@pytest.mark.slow
def test_every_kind_on_a_network_with_drawn_days():
    changes = {
        "control.schedule": "stochastic",
        "control.stochastic.scenarios": 3,
        "control.realtime": "none",
    }
    results = run("office-park", changes | {"step": "1h", "grid.settlement.imbalance_per_kwh": 0.05})
    assert results.summary["audit"]["findings"] == []
    assert results.summary["plan"]["status"] == "optimal"
    assert results.table("possible_days").objective.nunique() == 3
    assert results.table("sensitivities").worth.notna().all()
