"""A margin for forecast errors that a plan may use up, in tranches that cost more towards the limit.

amount[t] + Σ used[t, k] ≥ margin[t],   0 ≤ used[t, k] ≤ margin[t] / tranches
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Indices
from ..milp.linear import NONE, ZERO, Linear, Variable
from ..milp.model import Block
from ..planning.margins import TRANCHES


class SoftMargin(NamedTuple):
    """A margin in the steps that have one, and the price of what is used of it."""

    steps: Indices
    sizes: Array
    used: Variable
    """The tranches of one step, then of the next."""
    rows: Indices
    cost: Linear


def soft_margin(b: Block, margins: Array, amount: Linear, prices: Array) -> SoftMargin:
    """`amount` should stay above its margin wherever that is not zero. Each tranche has its price."""
    steps = np.flatnonzero(margins)
    sizes = margins[steps]
    if not len(steps):
        return SoftMargin(steps, sizes, NONE, steps, ZERO)
    of = np.repeat(np.arange(len(steps)), TRANCHES)
    used = b.variables(len(of), high=sizes[of] / TRANCHES, steps=steps[of])
    rows = b.at_least(amount[steps] + used.grouped(of, len(steps)), sizes)
    return SoftMargin(steps, sizes, used, rows, (np.tile(prices, len(steps)) * used).sum())
