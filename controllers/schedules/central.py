"""The `central` schedule: one mixed-integer program with every zone and car."""

from dataclasses import replace

from ..formulation.shadow_prices import Optimum, SolvedDay, shadow_prices
from ..formulation.site_model import SiteModel
from ..milp.search import search
from ..planning.methods import alone
from ..planning.outlook import Outlook
from ..planning.plan import Hints, Plan
from ..planning.stopping import StoppingRules


def plan_centrally(
    outlook: Outlook, stopping: StoppingRules, hints: Hints | None = None, *, with_shadow_prices: bool = False
) -> Plan:
    """An earlier plan's `hints` usually spare the branching, and most of the refining of the network."""
    model = SiteModel.of(outlook)
    start = (model.resume(hints), hints.excess) if hints else (None, 0.0)
    outcome = search(model.program, stopping, *start)
    solution = outcome.best.solution
    plan = model.plan(replace(outcome, best=model.tidy(outcome.best)), stopping, solution.duals)
    return (
        replace(plan, tables=shadow_prices([SolvedDay(model, Optimum(model, solution))]))
        if with_shadow_prices
        else plan
    )


METHOD = alone(lambda outlook, stopping: plan_centrally(outlook, stopping, with_shadow_prices=True))
