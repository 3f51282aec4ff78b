"""Names for Pyomo's objects, which have no types of their own, and the one term that is not linear."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...core.arrays import Array

Block = Any
"""A Pyomo block."""
Variable = Any
"""A Pyomo variable, indexed or not."""
Equation = Any
"""A Pyomo constraint."""
Expression = Any
"""A linear Pyomo expression, a variable or a number."""
Values = Callable[[Variable], Array]
"""Gives the solved values of an indexed variable."""


class Square(NamedTuple):
    """`cost` ≥ `factor` × `base`², where `base` is zero unless `on`. Tangents are added when needed.

    A square with no switch takes a variable that is held at one as `on`.
    """

    cost: Variable
    factor: float
    base: Variable
    on: Variable
