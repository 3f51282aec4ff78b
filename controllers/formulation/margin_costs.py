"""What a plan's margins for forecast errors cost.

Each margin times the shadow price of its limit tells in which steps they bind. That overrates their cost,
since some of a margin would have stayed free anyway. So the program is solved once more without them, and if
that saves less, the steps share the saving.
"""

from contextlib import nullcontext

import numpy as np

from ...core.arrays import Array
from ..milp.linear import indices_of
from ..milp.program import NOISE, Program
from ..milp.search import Found
from ..planning.margins import TRANCHES
from .limit_cuts import LimitCuts
from .site_block import SiteBlock


def margin_costs(
    block: SiteBlock, program: Program, limits: LimitCuts | None, found: Found, duals: Array
) -> Array:
    """By step. The `duals` are those of the plan's rows."""
    x, connected = found.solution.x, block.outlook.connected
    costs = limits.margin_costs(duals) if limits else np.zeros(len(connected))
    soft = (block.meter.margin, block.outages, *block.meter.charges.margins)
    for margin in soft:
        kept = margin.sizes - margin.used.at(x).reshape(-1, TRANCHES).sum(axis=1)
        for t, cost in zip(margin.steps.tolist(), np.abs(duals[margin.rows]) * kept, strict=True):
            # An outage's margin shrinks as it goes on, so it counts once, in the last step before it.
            costs[np.flatnonzero(connected[: t + 1])[-1:]] += max(cost, 0.0)
    if costs.sum() < NOISE:
        return costs
    used = indices_of(margin.used for margin in soft)
    paid = found.objective - float(program.cost[used] @ x[used])
    with program.temporarily(), limits.without_margins() if limits else nullcontext():
        program.set_costs(used, 0.0)
        without = program.relax(passes=0)
    saved = max(paid - without.objective, 0.0) if without else np.inf
    return np.asarray(costs * min(saved / costs.sum(), 1.0))
