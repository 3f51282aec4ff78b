"""One program for several possible days d, which share the commitment and the promise.

minimise  (1 − w) Σ p[d] cost[d]  +  w (threshold + Σ p[d] excess[d] / (1 − level))
excess[d] ≥ cost[d] − threshold,  excess[d] ≥ 0       which is the CVaR after Rockafellar and Uryasev
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from ...blocks.grid import imbalance
from ...formulation.shadow_prices import Optimum, SolvedDay
from ...formulation.site_block import SiteBlock
from ...formulation.site_model import SiteModel
from ...milp.linear import (
    NONE,
    Linear,
    Variable,
    joined,
)
from ...milp.model import Block
from ...milp.program import NOISE, Program
from ...milp.search import search
from ...planning.outlook import Outlook, Promise
from ...planning.stopping import StoppingRules


@dataclass(frozen=True)
class Decision:
    """The first stage of a two-stage stochastic program, and what each day costs under it."""

    promise: Promise
    """The first stage. It has no import if straying from that is free."""
    costs: Array
    """Of each day, with penalties."""
    objective: float
    bound: float
    later_cost: float
    """The expected cost of the look-ahead."""
    cut_short: bool
    days: list[SolvedDay]


def decide(days: Sequence[Outlook], probabilities: Array, stopping: StoppingRules) -> Decision:
    """Solve all days as one program, in its extensive form."""
    settings = days[0].site.control.stochastic
    b = Block()
    blocks = [SiteBlock(b.child(f"day {n}"), day) for n, day in enumerate(days)]
    costs, promise_kw = [block.cost for block in blocks], _promise(b, days[0])
    for n, block in enumerate(blocks if promise_kw else ()):
        costs[n] += imbalance(b, block.outlook, block.meter.interface.p_kw, promise_kw)
    switches, by_day = _commit_alike(b, blocks), joined(costs)
    weights = (1 - settings.cvar_weight) * probabilities
    objective = (weights * by_day).sum()
    if settings.cvar_weight:
        threshold, excess = b.variables(1, -np.inf), b.variables(len(costs))
        tail = b.at_least(excess + threshold, by_day)
        cvar = threshold + (probabilities / (1 - settings.cvar_level) * excess).sum()
        objective += settings.cvar_weight * cvar
    pairs = [pair for block in blocks for pair in block.exclusive]
    program = Program(b, objective, pairs, [square for block in blocks for square in block.squares])
    program.start_from([pair for block in blocks for pair in block.defined])
    models = [SiteModel(block, program) for block in blocks]

    # A unit that some day needs must be on in all, so rounding up often spares the branching.
    relaxed = program.relax()
    outcome = search(
        program, stopping, None if relaxed is None else np.ceil(relaxed.x[program.integers] - NOISE)
    )
    solution = outcome.best.solution

    if settings.cvar_weight:
        weights += np.abs(solution.duals[tail])
    optimum = Optimum(models[0], solution)
    return Decision(
        Promise(
            promise_kw.at(solution.x) if promise_kw else None,
            0.0,
            {name: on[: days[0].kept].at(solution.x) > 0.5 for name, on in switches.items()},
        ),
        by_day.at(solution.x),
        outcome.best.objective,
        outcome.bound,
        float(probabilities @ [model.later_cost(solution.x) for model in models]),
        outcome.cut_short,
        [SolvedDay(model, optimum, weight) for model, weight in zip(models, weights.tolist(), strict=True)],
    )


def _promise(b: Block, outlook: Outlook) -> Linear:
    """One power for each settlement block, since only a block's sum counts."""
    terms = outlook.site.grid.settlement
    if not terms or not terms.imbalance_per_kwh:
        return NONE
    blocks = terms.blocks(outlook.site, outlook.within_horizon.window)
    blocks -= blocks[0]
    return b.variables(blocks[-1] + 1, -np.inf)[blocks] * outlook.connected[: outlook.kept].astype(float)


def _commit_alike(b: Block, blocks: Sequence[SiteBlock]) -> dict[str, Variable]:
    switches = {name: own.online for name, own in blocks[0].interfaces.items() if own.online}
    for block in blocks[1:]:
        for name, first in switches.items():
            b.equal(block.interfaces[name].online, first)
    return switches
