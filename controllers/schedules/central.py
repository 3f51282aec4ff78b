"""The `central` schedule: one mixed-integer program with every zone and car."""

from dataclasses import replace

from ..formulation.shadow_prices import Day, Optimum, sensitivities
from ..formulation.site_model import SiteModel
from ..milp.search import search
from ..planning.methods import alone
from ..planning.outlook import Outlook
from ..planning.plan import Hints, Plan
from ..planning.stopping import Effort


def plan_centrally(
    outlook: Outlook, effort: Effort, hints: Hints | None = None, *, worths: bool = False
) -> Plan:
    """An earlier plan's `hints` usually spare the branching, and most of the refining of the network."""
    model = SiteModel.of(outlook)
    start = (model.resume(hints), hints.excess) if hints else (None, 0.0)
    outcome = search(model.program, effort, *start)
    solution = outcome.best.solution
    plan = model.plan(replace(outcome, best=model.tidy(outcome.best)), effort, solution.duals)
    return replace(plan, tables=sensitivities([Day(model, Optimum(model, solution))])) if worths else plan


METHOD = alone(lambda outlook, effort: plan_centrally(outlook, effort, worths=True))
