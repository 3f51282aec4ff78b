"""Solvers that fail or are cut short, other solvers, and re-planning in real time."""

from dataclasses import replace

import numpy as np
import pytest

from mosaik_microgrid.controllers import manager
from mosaik_microgrid.controllers.formulation.site_model import SiteModel
from mosaik_microgrid.controllers.milp.model import Block
from mosaik_microgrid.controllers.milp.program import PlanningError, Program
from mosaik_microgrid.controllers.milp.search import dive
from mosaik_microgrid.controllers.planning.methods import alone
from mosaik_microgrid.controllers.schedules import central as one_piece
from support import outlook_of, scenario, total, visits

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
HOUSE = {"type": "load", "p_kw": 20}
STORE = {"type": "battery", "capacity_kwh": 40, "power_kw": 20, **LOSSLESS}
DIESEL = {"type": "generator", "p_max_kw": 50, "p_min_kw": 10, "cost_per_kwh": 0.5, "start_cost": 1}
PRICES = {"every": "1h", "values": [0.1, 0.4, 0.2, 0.3]}
# The battery earns 20 kWh × (0.3 + 0.1) with a plan, and stands still without one.
ARBITRAGE, PLANNED, UNPLANNED = scenario({"store": STORE, "house": HOUSE}, PRICES), 12, 20


def fail(*_):
    raise PlanningError("out of order")


def warns(summary, words):
    return any(words in line for line in summary["warnings"])


def shared_limit():
    """Three cars want 20 kWh each, and 20 kW are to be had: all but the dearest hour is used."""
    lot = {"type": "parking", "visits": visits(*[(0, 4, 100, 0.4, 0.6, 15)] * 3), **LOSSLESS}
    return scenario({"lot": lot}, PRICES, grid={"import_limit_kw": 20})


def knapsack(sizes=(31, 37, 41, 43, 47, 53, 59, 61, 67, 71), demand=(100, 173, 229, 283)):
    """Engines that run at full load or not at all, with no export."""
    parts = {
        f"unit{kw}": {
            "type": "generator",
            "p_max_kw": kw,
            "p_min_kw": kw,
            "cost_per_kwh": 0.1,
            "start_cost": 2,
        }
        for kw in sizes
    }
    house = {"type": "load", "p_kw": {"every": "1h", "values": list(demand)}}
    return scenario(parts | {"house": house}, 1, f"{len(demand)}h", {"export_limit_kw": 0})


def test_with_no_plan_the_baseline_runs(audited, monkeypatch):
    monkeypatch.setattr(one_piece, "METHOD", alone(fail))
    summary = audited(ARBITRAGE, schedule="central", realtime="none").summary
    assert (summary["plan"]["status"], total(summary)) == ("failed", pytest.approx(UNPLANNED))
    assert warns(summary, "planning failed: out of order")
    assert warns(summary, "the baseline's rules are used")


def test_the_mpc_makes_up_for_a_failed_plan(audited, monkeypatch):
    monkeypatch.setattr(one_piece, "METHOD", alone(fail))
    summary = audited(ARBITRAGE, schedule="central").summary
    assert (summary["replans"], total(summary)) == (1, pytest.approx(PLANNED))
    assert not warns(summary, "baseline")


def test_a_failed_horizon_does_not_spoil_the_next(audited, monkeypatch):
    plan = one_piece.plan_centrally
    monkeypatch.setattr(
        one_piece, "METHOD", alone(lambda now, stopping: plan(now, stopping) if now.step else fail())
    )
    results = audited(ARBITRAGE, schedule="central", realtime="none", horizon="2h")
    assert list(results.table("plans")["status"]) == ["failed", "optimal"]
    assert list(results.timeseries["store.p_kw"]) == pytest.approx([0, 0, 20, -20])


def test_a_failed_replan_keeps_the_last_plan(audited, monkeypatch):
    monkeypatch.setattr(manager, "replan", fail)
    results = audited(ARBITRAGE | {"forecast": {"load": 0.1}})
    assert list(results.timeseries["store.p_kw"]) == pytest.approx([20, -20, 20, -20], abs=5)
    assert warns(results.summary, "re-planning failed, so the last plan is kept: out of order")


@pytest.mark.parametrize("name", ["central", "hierarchical"])
def test_a_corrupted_answer_is_not_run(audited, monkeypatch, name):
    solve = Program._run

    def corrupted(program):
        solution = solve(program)
        return solution and replace(solution, x=solution.x * 1.01)

    monkeypatch.setattr(Program, "_run", corrupted)
    summary = audited(shared_limit(), schedule=name).summary
    assert (summary["plan"]["status"], total(summary)) == ("failed", pytest.approx(15 * 1.0))
    assert warns(summary, "the solver's plan breaks")
    assert warns(summary, "the baseline's rules are used")


@pytest.mark.parametrize(("value", "words"), [(21, "a limit"), (19, "a constraint"), (np.nan, "a limit")])
def test_verify_says_what_a_solution_breaks(value, words):
    program = SiteModel.of(outlook_of(ARBITRAGE | {"step": "1h"})).program
    x = program.relax().x
    program.verify(x)
    x[program.pairs[0, 0]] = value  # the first hour's charging
    with pytest.raises(PlanningError, match=words):
        program.verify(x)


def test_a_solution_that_has_lost_precision_is_solved_afresh(monkeypatch):
    program = SiteModel.of(outlook_of(ARBITRAGE | {"step": "1h"})).program
    exact, solve, errors = program.relax(), program._run, [0.0, 1e-3]
    monkeypatch.setattr(program, "_run", lambda: replace(solve(), x=exact.x + errors.pop()))
    monkeypatch.setattr(program, "overlaps", lambda x: np.zeros(0, dtype=int))
    monkeypatch.setattr(program, "separators", [])
    assert list(dive(program, np.zeros(0)).solution.x) == list(exact.x)


def test_verify_allows_the_solvers_tolerance_on_a_large_units_switch():
    b = Block()
    p_kw, on = b.variables(1), b.variables(1, high=1.0)
    b.at_most(p_kw, 4000 * on)
    program = Program(b, p_kw)
    program.verify(np.array([0, -5e-8]))
    with pytest.raises(PlanningError, match="a constraint"):
        program.verify(np.array([1e-3, 0]))


@pytest.mark.parametrize(
    ("document", "control"),
    [
        (shared_limit(), {"max_rounds": 1}),
        (knapsack(), {"schedule": "central", "max_nodes": 1}),
    ],
    ids=["rounds", "nodes"],
)
def test_at_a_limit_the_best_feasible_plan_is_used(audited, document, control):
    summary = audited(document, **control).summary
    assert summary["plan"]["status"] == "limit"
    assert summary["plan"]["bound"] < summary["plan"]["objective"] == pytest.approx(total(summary))
    assert warns(summary, "the best feasible plan is used")


@pytest.mark.parametrize("document", [shared_limit(), knapsack()], ids=["rounds", "nodes"])
def test_with_no_time_left_a_feasible_plan_is_still_made(audited, monkeypatch, document):
    monkeypatch.setattr("mosaik_microgrid.controllers.planning.stopping.StoppingRules.seconds_left", 0.0)
    summary = audited(document, time_limit="1s").summary
    assert (summary["plan"]["status"], summary["plan"]["objective"]) == (
        "limit",
        pytest.approx(total(summary)),
    )
    assert warns(summary, "the best feasible plan is used")


@pytest.mark.parametrize("solver", [None, "appsi_highs", "highs"])
def test_every_solver_finds_the_same_commitment(central, solver):
    # Of 31, 37 and 41 kW, the last two come closest to 80 kW.
    summary = central(knapsack((31, 37, 41), (80, 80)), solver=solver).summary
    assert total(summary) == pytest.approx(2 * (78 * 0.1 + 2 * 1) + 2 * 2)


def test_the_mpc_does_not_solve_while_the_forecast_holds(audited, monkeypatch):
    monkeypatch.setattr(manager, "replan", fail)
    summary = audited(shared_limit()).summary
    assert (summary["warnings"], total(summary)) == ([], pytest.approx(20 * 0.6, rel=1e-3))


@pytest.mark.parametrize(("layer", "unserved_kwh"), [("none", 60), ("mpc", 20), ("central-mpc", 20)])
def test_the_mpc_starts_a_generator_after_a_surprise_outage(audited, layer, unserved_kwh):
    outage = {"from": "01:00", "to": "04:00", "announced": False}
    results = audited(
        scenario({"diesel": DIESEL, "house": HOUSE}, 0.2, "7h", {"outages": [outage]}), realtime=layer
    )
    assert results.summary["unserved_kwh"] == pytest.approx(unserved_kwh)
    assert bool(results.summary["replans"]) == (layer != "none")
    assert not results.timeseries["diesel.on"].iloc[-1]


def test_the_mpc_fills_cars_that_arrive_emptier_than_forecast(audited):
    # They arrive in an hour too dear to charge in, so the MPC has measured them before it matters.
    prices = PRICES | {"values": [0.9, 0.4, 0.2, 0.3]}
    lot = {"type": "parking", "visits": visits(*[(0.5, 4, 50, 0.4, 0.8, 11)] * 6), **LOSSLESS}
    document = scenario({"lot": lot}, prices, grid={"import_limit_kw": 50}, forecast={"soc_arrival": 0.1})
    best = 50 * 0.2 + 50 * 0.3 + 20 * 0.4
    blind = audited(document, realtime="none").summary
    assert blind["ev_shortfall_kwh"] > 1
    assert total(blind) > best + 1
    assert total(audited(document, realtime="central-mpc").summary) == pytest.approx(best, rel=1e-3)

    in_rounds = audited(document, realtime="mpc").summary
    assert (in_rounds["warnings"], total(in_rounds)) == ([], pytest.approx(best, rel=1e-3))


def test_replanning_in_rounds_agrees_with_one_piece_on_a_mixed_site(audited):
    zone = {"capacity_kwh_per_k": 2, "ua_kw_per_k": 0.5, "cooling_kw": 20}
    parts = shared_limit()["components"] | {
        "office": {"type": "building", "zones": {"room": zone}, "load_kw": 5},
        "store": STORE,
        "diesel": DIESEL,
    }
    outage = {"from": "01:00", "to": "03:00", "announced": False}
    document = scenario(parts, PRICES, grid={"outages": [outage]}, weather={"temp_air_c": 35})
    rounds, piece = (audited(document, realtime=layer).table("replans") for layer in ("mpc", "central-mpc"))
    assert rounds["objective"][0] == pytest.approx(piece["objective"][0], rel=2e-3)
