"""Takes a linear block that was written in Pyomo into a model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn

from ...core.arrays import Array
from .linear import Linear, Variable, padded
from .model import Block


def imported(b: Block, name: str, bounds: Array, write: Callable[[Any], object]) -> tuple[Variable, Linear]:
    """Let `write` add to a Pyomo block that has one indexed variable, and return that variable and the cost.

    The variable has this `name`, and `bounds` has its lower and upper bounds as two rows. `write` returns
    the cost. Integer variables must be indexed by step.
    """
    model, limits = pyo.ConcreteModel(), bounds.T.tolist()
    model.own = pyo.Block()
    model.own.add_component(name, pyo.Var(range(len(limits)), bounds=lambda _, n: tuple(limits[n])))
    cost = write(model.own)

    column_of: dict[int, int] = {}
    for component in model.component_objects(pyo.Var):
        for whole in (False, True):
            entries = [entry for entry in component.values() if entry.is_integer() == whole]
            low, high = _limits([(e.value, e.value) if e.fixed else e.bounds for e in entries])
            if whole:
                steps = np.array([e.index() if isinstance(e.index(), int) else 0 for e in entries], dtype=int)
                made = b.integers(component.name, steps, low, high)
            else:
                made = b.variables(len(entries), low, high)
            column_of |= zip(map(id, entries), made.indices.tolist(), strict=True)

    constraints = model.component_data_objects(pyo.Constraint)
    bounded = [constraint.to_bounded_expression(evaluate_bounds=True) for constraint in constraints]
    low, high = _limits([(low, high) for low, _, high in bounded])
    b.between(low, _linear([body for _, body, _ in bounded], column_of), high)
    given = [column_of[id(entry)] for entry in model.own.component(name).values()]
    return Variable.of(np.array(given, dtype=int)), _linear([cost], column_of)


def _linear(expressions: Sequence[object], column_of: dict[int, int]) -> Linear:
    forms = [generate_standard_repn(expression, quadratic=False) for expression in expressions]
    for expression, form in zip(expressions, forms, strict=True):
        if form.nonlinear_expr is not None:
            raise TypeError(f"a planning block must be linear, unlike {expression}")
    columns, factors = padded(
        np.array([len(form.linear_vars) for form in forms], dtype=int),
        np.array([column_of[id(variable)] for form in forms for variable in form.linear_vars], dtype=int),
        np.array([factor for form in forms for factor in form.linear_coefs], dtype=float),
    )
    return Linear(columns, factors, np.array([form.constant for form in forms], dtype=float))


def _limits(pairs: Sequence[tuple[float | None, float | None]]) -> tuple[Array, Array]:
    low, high = np.array(pairs, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
