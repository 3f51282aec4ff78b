"""Small helpers for writing blocks."""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
from pyomo.core import ConstraintList, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ...core.arrays import Array, Floats, Indices
from ...models.common.offers import Draws
from ..milp.expressions import Block, Expression, Square, Variable
from ..planning.outlook import Outlook


def variables(count: int, low: Floats = 0.0, high: Floats = np.inf, steps: Indices | None = None) -> Variable:
    """An indexed variable whose bounds are numbers or arrays. See `steps_of` for its `steps`."""
    bounds = list(zip((np.zeros(count) + low).tolist(), (np.zeros(count) + high).tolist(), strict=True))
    variable = Var(range(count), bounds=lambda _, n: bounds[n])
    variable.steps = steps
    return variable


def steps_of(variable: Variable, count: int) -> Indices:
    """The step to which each entry belongs, in a plan of `count` steps.

    Unless it was made with `steps`, it runs through all of them once or several times, or belongs to the
    last.
    """
    if (steps := getattr(variable, "steps", None)) is not None:
        return np.asarray(steps)
    return np.full(len(variable), count - 1) if len(variable) % count else np.arange(len(variable)) % count


def after_horizon(b: Block, outlook: Outlook) -> list[Variable]:
    """The entries of a block's variables that belong to the look-ahead."""
    count = len(outlook.window)
    return [
        entry
        for variable in (b.component_objects(Var) if outlook.kept < count else ())
        for entry in compress(variable.values(), steps_of(variable, count) >= outlook.kept)
    ]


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
    """Σ factor × base², for a block that has no other squares. The last axis of `factors` is the steps."""
    used, steps, factors = np.flatnonzero(factors).tolist(), np.nonzero(factors)[-1], factors.ravel()
    b.base, b.square = variables(len(used), -np.inf), variables(len(used), steps=steps)
    b.one = Var(bounds=(1, 1))
    b.bases = ConstraintList()
    for n, at in enumerate(used):
        b.bases.add(b.base[n] == bases[at])
    return total(b.square), [
        Square(b.square[n], float(factors[at]), b.base[n], b.one) for n, at in enumerate(used)
    ]
