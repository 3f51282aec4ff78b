"""The manager's side of both methods: choose for the agents, and plan the rest of the site around that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Array
from ...formulation.site_block import SiteBlock
from ...formulation.site_model import SiteModel
from ...milp.linear import (
    indices_of,
    summed,
)
from ...milp.model import Block
from ...milp.program import Program
from ...milp.search import search
from ...planning.ev.room import Room, rooms_for_rounding
from ...planning.outlook import Outlook
from ...planning.plan import Plan
from ...planning.stopping import StoppingRules
from .aggregated.parties import Choice, Parties
from .alone import plan_alone
from .linear import Blocks
from .messages import AgentReport, Delivery, DispatchCars
from .swarm.diesels import Diesels
from .swarm.particles import SiteParticles, best_of

NOTICED = 1e-3
"""A share of the agents' energy. Less than this is not worth a warning."""


@dataclass(frozen=True)
class Decision:
    """The manager's plan, and the solved blocks from which the agents' parts are read."""

    plan: Plan
    blocks: Blocks
    x: Array
    rooms: dict[str, Room]
    """For the lots whose charging must be rounded."""

    def shed_kw(self, building: str) -> Array:
        """What a building must shed in each step, critical load included."""
        demand = self.blocks.demands[building]
        return demand.shed.at(self.x) + demand.critical_shed.at(self.x)

    def for_lot(self, name: str) -> DispatchCars:
        """With the steps in which the plan lets cars miss their targets."""
        lacking = np.diff(self.blocks.lack_kwh[name].at(self.x), prepend=0) > 1e-5
        return DispatchCars(self.plan.p_kw[name], lacking, self.rooms.get(name))

    def finished(self, reports: Mapping[str, AgentReport], deliveries: Mapping[str, Delivery]) -> Plan:
        """The plan, with what the agents said of it."""
        plan = self.plan
        warnings = [*plan.warnings, *(line for report in reports.values() for line in report.warnings)]
        for agent, delivery in deliveries.items():
            if delivery.undelivered_kwh > max(NOTICED * delivery.asked_kwh, 0.01):
                warnings.append(
                    f"{agent} cannot deliver {delivery.undelivered_kwh:.4g} kWh of the "
                    f"{delivery.asked_kwh:.4g} kWh that the plan gives it"
                )
        return replace(
            plan,
            warnings=warnings,
            caveats=sorted({*plan.caveats, *(c for report in reports.values() for c in report.caveats)}),
        )


def decide(
    parties: Parties, outlook: Outlook, stopping: StoppingRules, scope: str, row_for_each_lot: bool
) -> Decision:
    """Choose by the swarm or by the linear stand-in, and solve the whole site around that choice."""
    scores: list[float] = []
    warnings: list[str] = []
    swarming = outlook.site.control.optimizer == "pso" and bool(parties.reaches or Diesels(outlook).units)
    if swarming:
        particles = SiteParticles(parties, outlook, stopping, row_for_each_lot)
        choice, (_, scores, warnings) = best_of(particles, outlook, stopping, "site")
    else:
        choice = Choice(plan_alone(replace(parties, lots={}), outlook).course)
    model, blocks = _model(parties, outlook, choice, swarming)
    program = model.program
    outcome = search(program, replace(stopping, thorough=not swarming))
    outcome = replace(outcome, best=model.tidy(outcome.best))
    x, plan = outcome.best.solution.x, model.plan(outcome, stopping, outcome.best.solution.duals)

    p_kw = {name: terms.at(x) for name, terms in blocks.p_kw.items()}
    moved_kw = x[indices_of(blocks.moves)].sum()
    if moved_kw > max(NOTICED * sum(np.abs(kw).sum() for kw in p_kw.values()), 0.01):
        moved_kwh = moved_kw * outlook.hours
        warnings.append(
            f"the swarm's best missed a limit or a target, and {moved_kwh:.4g} kWh of it were changed"
        )
    if outcome.cut_short:
        warnings.append("a limit on nodes or time stopped the search for a better plan")
    plan = replace(
        plan,
        p_kw=plan.p_kw | p_kw,
        objective=plan.objective - float(blocks.steering.at(x)[0]),
        bound=None,
        status="unproved",
        scope=scope,
        prices={},
        hints=None,
        rounds=[(score, None) for score in scores],
        warnings=[*plan.warnings, *warnings],
    )
    rooms = rooms_for_rounding(outlook, plan.p_kw["grid"], model.prices(outcome.best.solution.duals))
    return Decision(plan, blocks, x, rooms[0] if rooms else {})


def _model(parties: Parties, outlook: Outlook, choice: Choice, held: bool) -> tuple[SiteModel, Blocks]:
    b, count = Block(), len(outlook.window)
    site = SiteBlock(b.child("site"), outlook, parties.reaches)
    blocks = Blocks(b.child("reported"), parties, outlook, choice)
    if held:
        blocks.hold(choice)
    for name, on in choice.on.items():
        blocks.keep(site.interfaces[name].online, on.astype(float), -site.interfaces[name].reach.low_kw)
    nodes = sorted({site.node_of[name] for name in blocks.p_kw})
    asked = {node: site.asked[node * count : (node + 1) * count] for node in nodes}
    for node, at_node in asked.items():
        b.equal(at_node, summed(p_kw for name, p_kw in blocks.p_kw.items() if site.node_of[name] == node))
    cost = site.cost + blocks.cost + blocks.steering
    program = Program(b, cost, [*site.exclusive, *blocks.exclusive], site.squares)
    program.set_bounds(indices_of(asked.values()), -np.inf, np.inf)
    if blocks.zones:
        blocks.zones.watch(program)
    return SiteModel(site, program), blocks
