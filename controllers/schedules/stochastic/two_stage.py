"""One program for several possible days d, which share the commitment and the promise.

minimise  (1 − w) Σ p[d] cost[d]  +  w (threshold + Σ p[d] excess[d] / (1 − level))
excess[d] ≥ cost[d] − threshold,  excess[d] ≥ 0       which is the CVaR after Rockafellar and Uryasev
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from ....core.arrays import Array
from ...blocks.grid import imbalance
from ...blocks.terms import dot, variables
from ...formulation.shadow_prices import Optimum, SolvedDay
from ...formulation.site_block import SiteBlock
from ...formulation.site_model import SiteModel
from ...milp.expressions import Block, Expression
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
    with PauseGC():
        m = pyo.ConcreteModel()
        m.days, m.settled = pyo.Block(range(len(days))), pyo.Block(range(len(days)))
        blocks = [SiteBlock(m.days[n], day) for n, day in enumerate(days)]
        costs = [block.cost for block in blocks]
        promise_kw = _promise(m, days[0])
        for n, block in enumerate(blocks if promise_kw else ()):
            costs[n] = costs[n] + imbalance(m.settled[n], block.outlook, block.meter.p_kw, promise_kw)
        switches = _commit_alike(m, blocks)
        weights = (1 - settings.cvar_weight) * probabilities
        objective = sum(weight * cost for weight, cost in zip(weights.tolist(), costs, strict=True))
        if settings.cvar_weight:
            objective += settings.cvar_weight * _cvar(m, costs, probabilities, settings.cvar_level)
        pairs = [pair for block in blocks for pair in block.exclusive]
        program = Program(m, objective, pairs, [square for block in blocks for square in block.squares])
        program.start_from([pair for block in blocks for pair in block.defined])
        models = [SiteModel(block, program) for block in blocks]

    # A unit that some day needs must be on in all, so rounding up often spares the branching.
    relaxed = program.relax()
    outcome = search(
        program, stopping, None if relaxed is None else np.ceil(relaxed.x[program.integers] - NOISE)
    )
    solution = outcome.best.solution

    def solved(expressions: Sequence[Expression]) -> Array:
        rows, constants = program.matrix(expressions)
        return np.asarray(rows @ solution.x + constants)

    if settings.cvar_weight:
        weights += np.abs(solution.duals[program.rows(m.tail.values())])
    optimum = Optimum(models[0], solution)
    return Decision(
        Promise(
            solved(promise_kw) if promise_kw else None,
            0.0,
            {name: solved(on[: days[0].kept]) > 0.5 for name, on in switches.items()},
        ),
        solved(costs),
        outcome.best.objective,
        outcome.bound,
        float(probabilities @ [model.later_cost(solution.x) for model in models]),
        outcome.cut_short,
        [SolvedDay(model, optimum, weight) for model, weight in zip(models, weights.tolist(), strict=True)],
    )


def _promise(m: Block, outlook: Outlook) -> list[Expression]:
    """One power for each settlement block, since only a block's sum counts."""
    terms = outlook.site.grid.settlement
    if not terms or not terms.imbalance_per_kwh:
        return []
    blocks = terms.blocks(outlook.site, outlook.within_horizon.window)
    blocks -= blocks[0]
    m.promise = variables(blocks[-1] + 1, -np.inf)
    return [
        m.promise[n] if there else 0.0 for n, there in zip(blocks.tolist(), outlook.connected, strict=False)
    ]


def _commit_alike(m: Block, blocks: Sequence[SiteBlock]) -> dict[str, Sequence[Expression]]:
    switches = {
        name: interface.online for name, interface in blocks[0].interfaces.items() if interface.online
    }
    m.alike = pyo.ConstraintList()
    for block in blocks[1:]:
        for name, first in switches.items():
            for on, shared in zip(block.interfaces[name].online, first, strict=True):
                m.alike.add(on == shared)
    return switches


def _cvar(m: Block, costs: Sequence[Expression], probabilities: Array, level: float) -> Expression:
    m.threshold, m.excess, m.tail = pyo.Var(), variables(len(costs)), pyo.ConstraintList()
    for excess, cost in zip(m.excess.values(), costs, strict=True):
        m.tail.add(excess + m.threshold >= cost)
    return m.threshold + dot((probabilities / (1 - level)).tolist(), m.excess.values())
