"""A margin for forecast errors that a plan may use up, in tranches that cost more towards the limit.

amount[t] + Σ used[t, k] ≥ margin[t],   0 ≤ used[t, k] ≤ margin[t] / tranches
"""

from collections.abc import Callable, Mapping

import numpy as np
from pyomo.core import ConstraintList

from ..milp.expressions import Block, Expression
from ..planning.margins import TRANCHES, tranche_prices
from ..planning.outlook import Outlook
from .terms import dot, variables


def soft_margin(
    b: Block,
    outlook: Outlook,
    margins: Mapping[int, float],
    amount: Callable[[int], Expression],
    hours: float,
) -> Expression:
    """`amount` should stay above its margin in each of some steps. Returns the price of what is used.

    `hours` turns the amount into energy.
    """
    b.steps, b.sizes = np.array(list(margins), dtype=int), np.array(list(margins.values()))
    b.used = variables(
        TRANCHES * len(margins),
        high=np.repeat(b.sizes / TRANCHES, TRANCHES),
        steps=np.repeat(b.steps, TRANCHES),
    )
    b.rows, used = ConstraintList(), list(b.used.values())
    for n, (t, size) in enumerate(margins.items()):
        b.rows.add(amount(t) + sum(used[TRANCHES * n : TRANCHES * (n + 1)]) >= size)
    return dot(np.tile(hours * tranche_prices(outlook), len(margins)).tolist(), used) if margins else 0.0
