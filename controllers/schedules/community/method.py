"""The `community` schedule of Bui, Hussain, Kim and Im, in three steps.

1. Each building's manager plans alone, and reports its surplus, its shortage and its margins.
2. The community's manager plans the suppliers, the connection and all that has no owner, and trades.
3. Each building plans again, to the outcome.

Margins hold for each step alone. If a building cannot follow them all, say since its battery was not charged
for a later discharge, or if its new plan throws away what others need, steps 2 and 3 are repeated from the
buildings' new plans.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.arrays import Array
from ....core.cells import Cell, Rows
from ....models.common.offers import CARRIERS
from ....models.owners import buildings_of, owners_of
from ....models.site import Site
from ...formulation.own_lots import with_lots_rounded
from ...formulation.site_block import SiteBlock
from ...formulation.site_model import SiteModel
from ...milp.model import Block
from ...milp.program import Program
from ...milp.search import search
from ...planning.ev.room import rooms_for_rounding
from ...planning.messages import Conversation, ask, component_of
from ...planning.methods import Method
from ...planning.outlook import Outlook
from ...planning.plan import Orders, Plan
from ...planning.stopping import StoppingRules
from .building import BuildingManager
from .messages import BuildingPlan, CommitBuilding, ComponentReport, PlanAlone, Reschedule
from .report import drawn_kw, stand_in

MAX_TRADES = 4
NOISE_KWH = 1e-3


def managers_of(site: Site) -> dict[str, list[str]]:
    """The agent of each owner that has a demand, with that owner's components."""
    return {f"{owner}.Manager": names for owner, names in buildings_of(site).items()}


def plan_in_three_steps(outlook: Outlook, stopping: StoppingRules) -> Conversation[Plan]:
    """The community manager's side of the three steps."""
    managers = managers_of(outlook.site)
    if not managers:
        plan, draws_kw, _ = _trade(outlook, stopping, {})
        return _closed(outlook, plan, draws_kw, {})
    answers = yield from ask(dict.fromkeys(managers, PlanAlone()))
    for _ in range(MAX_TRADES):
        reports = {part: own for answer in answers.values() for part, own in answer.reports.items()}
        plan, draws_kw, moved_kw = _trade(outlook, stopping, reports)
        requests = {
            name: Reschedule({p: moved_kw[p] for p in parts}, {p: _marginal_prices(plan, p) for p in parts})
            for name, parts in managers.items()
        }
        answers = yield from ask(requests)
        if all(answer.breach_kwh + answer.spare_kwh <= NOISE_KWH for answer in answers.values()):
            break
    rooms = next(iter(rooms_for_rounding(outlook, plan.p_kw["grid"], plan.prices)), {})
    yield from ask(
        {name: CommitBuilding({p: rooms[p] for p in parts if p in rooms}) for name, parts in managers.items()}
    )
    return _closed(outlook, plan, draws_kw, answers)


METHOD = Method(plan_in_three_steps, managers_of, BuildingManager)


def _trade(
    outlook: Outlook, stopping: StoppingRules, reports: Mapping[str, ComponentReport]
) -> tuple[Plan, dict[str, Array], dict[str, Array]]:
    """Step 2: the plan and cost of the manager's own plant, all components' draws, and the margins taken."""
    stand_ins = {part: partial(stand_in, reported=own, outlook=outlook) for part, own in reports.items()}
    block = SiteBlock(Block(), outlook, stand_ins=stand_ins)
    program = Program(block.root, block.cost, block.exclusive, block.squares)
    model = SiteModel(block, program)
    outcome = search(program, stopping)
    duals = outcome.best.solution.duals
    best, rounding = with_lots_rounded(model, model.tidy(outcome.best), duals, stopping)
    plan, x = model.plan(replace(outcome, best=best), stopping, duals, rounding), best.solution.x
    theirs = sum(outlook.weight(part) * float(block.interfaces[part].cost.at(x)[0]) for part in reports)
    own = {name: schedule for name, schedule in plan.orders.schedules.items() if name not in reports}
    return (
        replace(plan, orders=Orders(outlook.step, own), objective=plan.objective - theirs),
        {name: drawn_kw(interface, x) for name, interface in block.interfaces.items()},
        {part: x[block.root.children[f"for {part}"].columns[0].indices] for part in reports},
    )


def _in_breach(answers: Mapping[str, BuildingPlan]) -> list[str]:
    return [component_of(name) for name, answer in answers.items() if answer.breach_kwh > NOISE_KWH]


def _closed(
    outlook: Outlook, plan: Plan, draws_kw: dict[str, Array], answers: Mapping[str, BuildingPlan]
) -> Plan:
    """The manager's plan, with the buildings' last answers."""
    final_kw = {part: own.draws_kw for a in answers.values() for part, own in a.reports.items()}
    broken = [
        f"{owner} cannot keep to its trades, and the plant must make up for it"
        for owner in _in_breach(answers)
    ]
    return replace(
        plan,
        p_kw=plan.p_kw | {part: kw[0] for part, kw in final_kw.items()},
        objective=plan.objective + sum(answer.cost for answer in answers.values()),
        bound=None,
        status="unproved",
        hints=None,
        caveats=sorted({*plan.caveats, *(caveat for a in answers.values() for caveat in a.caveats)}),
        warnings=[*plan.warnings, *broken],
        tables={"trades": _trades(outlook, plan, draws_kw | final_kw)},
    )


def _marginal_prices(plan: Plan, part: str) -> Array:
    """Of electricity at a component's bus, and of heat and cooling."""
    at_bus = plan.prices[part]
    return np.array([at_bus, *(plan.prices.get(f"grid.{c}", 0 * at_bus) for c in ("heat", "cooling"))])


def _trades(outlook: Outlook, plan: Plan, draws_kw: dict[str, Array]) -> Rows:
    """What each owner buys of each carrier that the site has. A sale is negative."""
    rows: dict[str, list[Cell]] = {
        column: [] for column in ("step", "owner", "carrier", "energy_kwh", "price_per_kwh")
    }
    count, tariffs = len(outlook.window), outlook.site.control.tariffs
    for owner, parts in owners_of(outlook.site).items():
        bought_kwh = outlook.hours * np.sum([draws_kw[part] for part in parts], axis=0)
        for carrier, kwh, marginal in zip(
            CARRIERS, bought_kwh, _marginal_prices(plan, parts[0]), strict=True
        ):
            if carrier == "electricity" or f"grid.{carrier}" in plan.prices:
                tariff = tariffs.of(carrier)
                rows["step"] += range(outlook.step, outlook.window.stop)
                rows["owner"] += [owner] * count
                rows["carrier"] += [carrier] * count
                rows["energy_kwh"] += (kwh.round(8) + 0.0).tolist()
                rows["price_per_kwh"] += (
                    (marginal.round(8) + 0.0).tolist() if tariff is None else [tariff] * count
                )
    return rows
