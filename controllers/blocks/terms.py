"""Small helpers for writing blocks."""

from collections.abc import Iterable, Sequence

import numpy as np
from pyomo.core import ConstraintList, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ...core.arrays import Array, Floats
from ...models.common.offers import Draws
from ..milp.expressions import Block, Expression, Square, Variable


def variables(count: int, low: Floats = 0.0, high: Floats = np.inf) -> Variable:
    """An indexed variable whose bounds are numbers or arrays."""
    bounds = list(zip((np.zeros(count) + low).tolist(), (np.zeros(count) + high).tolist(), strict=True))
    return Var(range(count), bounds=lambda _, n: bounds[n])


def dot(coefficients: Iterable[float], terms: Iterable[Variable]) -> Expression:
    """A weighted sum of variables, built several times faster than by operators."""
    return LinearExpression([MonomialTermExpression(pair) for pair in zip(coefficients, terms, strict=True)])


def total(terms: Variable) -> Expression:
    """The sum of an indexed variable."""
    return LinearExpression(list(terms.values()))


def flows(*levels: tuple[Variable, Draws]) -> list[list[Expression]]:
    """What some variables draw together of each carrier in each step: nothing, of one that none touches."""
    drawn = []
    for carrier in range(3):
        used = [(level, draws[carrier]) for level, draws in levels if draws[carrier]]
        steps = levels[0][0] if used else ()
        drawn.append([dot([kw for _, kw in used], [level[t] for level, _ in used]) for t in steps])
    return drawn


def squared(b: Block, bases: Sequence[Expression], factors: Array) -> tuple[Expression, list[Square]]:
    """Σ factor × base², for a block that has no other squares."""
    used = np.flatnonzero(factors).tolist()
    b.base, b.square, b.one = variables(len(used), -np.inf), variables(len(used)), Var(bounds=(1, 1))
    b.bases = ConstraintList()
    for n, at in enumerate(used):
        b.bases.add(b.base[n] == bases[at])
    return total(b.square), [
        Square(b.square[n], float(factors[at]), b.base[n], b.one) for n, at in enumerate(used)
    ]
