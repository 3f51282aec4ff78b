"""Small helpers for writing blocks."""

import numpy as np

from ...core.arrays import Array
from ...models.common.offers import Draws
from ..milp.linear import NONE, Linear, Variable, summed
from ..milp.model import Block, Square


def flows(*levels: tuple[Variable, Draws]) -> list[Linear]:
    """What some variables draw together of each carrier in each step: nothing, of one that none touches."""
    used = ([draws[carrier] * level for level, draws in levels if draws[carrier]] for carrier in range(3))
    return [summed(terms) if terms else NONE for terms in used]


def squared(b: Block, bases: Linear, factors: Array) -> Square:
    """The terms  factor × base²  that are not zero. The last axis of `factors` is the steps."""
    used, steps = np.flatnonzero(factors), np.nonzero(factors)[-1]
    base, cost = b.variables(len(used), -np.inf, steps=steps), b.variables(len(used), steps=steps)
    b.equal(base, bases[used])
    return Square(cost, factors.ravel()[used], base, b.variables(1, 1.0, 1.0)[np.zeros(len(used), dtype=int)])
