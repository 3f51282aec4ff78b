"""The `central` schedule: one mixed-integer program with every zone and car."""

from dataclasses import replace

from ...models.components.building.building import Building
from ...models.ev.visits import Visits
from ..formulation.own_lots import with_lots_rounded
from ..formulation.shadow_prices import Optimum, SolvedDay, shadow_prices
from ..formulation.site_model import SiteModel
from ..milp.search import search
from ..planning.methods import alone
from ..planning.outlook import Outlook
from ..planning.plan import Hints, Plan
from ..planning.stopping import StoppingRules


def size(outlook: Outlook) -> int:
    """The number of zones and cars in all steps together, with which the work of one program grows."""
    site, window = outlook.site, outlook.window
    zones = sum(len(part.all_zones) for part in site.components.values() if isinstance(part, Building))
    stays = [Visits.of(lot["stays"]) for lot in outlook.day["lots"].values()]
    cars = sum(each.share_of(window.first * site.step, window.stop * site.step).sum() for each in stays)
    return int((zones + cars) * len(window))


def plan_centrally(
    outlook: Outlook, stopping: StoppingRules, hints: Hints | None = None, *, with_shadow_prices: bool = False
) -> Plan:
    """An earlier plan's `hints` usually spare the branching, and most of the refining of the network."""
    model, hints = SiteModel.of(outlook), hints or outlook.earlier
    start = (model.resume(hints), hints.excess) if hints else (None, 0.0)
    outcome = search(model.program, stopping, *start)
    solution = outcome.best.solution
    allowance = stopping.allowance(outcome.best.objective, outcome.bound)
    best, rounding = with_lots_rounded(model, model.tidy(outcome.best, allowance), solution.duals, stopping)
    plan = model.plan(replace(outcome, best=best), stopping, solution.duals, rounding)
    return (
        replace(plan, tables=shadow_prices([SolvedDay(model, Optimum(model, solution))]))
        if with_shadow_prices
        else plan
    )


METHOD = alone(
    lambda outlook, stopping: plan_centrally(outlook, stopping, with_shadow_prices=True), looks_ahead=True
)
