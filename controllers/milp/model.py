"""A mixed-integer linear model while it is being written: its variables and constraints, in named blocks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats, Indices
from .linear import NONE, Linear, Variable

Pair = tuple[Variable, Variable]
"""Bounded variables of which, entry by entry, at most one may be above zero."""


class Square(NamedTuple):
    """`cost` ≥ `factor` × `base`², where `base` is zero unless `on`. Tangents are added when needed.

    A square with no switch takes a variable that is held at one as `on`.
    """

    cost: Variable
    factor: Floats
    base: Variable
    on: Variable


class Family(NamedTuple):
    """The columns of one variable, or the rows of one constraint."""

    indices: Indices
    steps: Indices | None

    def steps_in(self, count: int) -> Indices:
        """The step to which each entry belongs, in a plan of `count` steps.

        Unless it was made with `steps`, it runs through all of them once or several times, or belongs to
        the last.
        """
        if self.steps is not None:
            return self.steps
        size = len(self.indices)
        return np.full(size, count - 1) if size % count else np.arange(size) % count


@dataclass
class Model:
    """What all blocks of one model have added, as arrays."""

    width: int = 0
    height: int = 0
    bounds: list[Array] = field(default_factory=list)
    """For each variable, a row of lower bounds and a row of upper ones."""
    bodies: list[Linear] = field(default_factory=list)
    sides: list[Array] = field(default_factory=list)
    """The same for each constraint, less the constants of its body."""
    integers: list[int] = field(default_factory=list)
    labels: list[tuple[str, int]] = field(default_factory=list)
    """The name and the step of each integer."""


class Block:
    """One part of a model, such as a component. With no arguments, it is the root of a new model."""

    def __init__(self, model: Model | None = None, name: str = "") -> None:
        self.model, self.name = model or Model(), name
        self.children: dict[str, Block] = {}
        self.columns: list[Family] = []
        self.rows: list[Family] = []

    def child(self, name: str) -> Block:
        """A new block inside this one."""
        block = self.children[name] = Block(self.model, f"{self.name}/{name}")
        return block

    def walk(self) -> Iterator[Block]:
        """This block and all inside it."""
        yield self
        for child in self.children.values():
            yield from child.walk()

    def variables(
        self, count: int, low: Floats = 0.0, high: Floats = np.inf, steps: Indices | None = None
    ) -> Variable:
        """`count` new columns between these bounds. See `Family` for their `steps`."""
        model, bounds = self.model, np.empty((2, count))
        bounds[0], bounds[1] = low, high
        indices = np.arange(model.width, model.width + count)
        model.bounds.append(bounds)
        model.width += count
        self.columns.append(Family(indices, steps))
        return Variable.of(indices)

    def integers(self, name: str, steps: Indices, low: Floats = 0.0, high: Floats = 1.0) -> Variable:
        """One for each of these steps. A later plan finds their values again by the `name`."""
        variable = self.variables(len(steps), low, high, steps)
        self.model.integers += variable.indices.tolist()
        self.model.labels += [(f"{self.name}/{name}", t) for t in steps.tolist()]
        return variable

    def between(self, low: Floats, body: Linear, high: Floats) -> Indices:
        """Require  low ≤ body ≤ high,  and return the new rows."""
        model, sides = self.model, np.empty((2, len(body)))
        sides[0], sides[1] = low, high
        indices = np.arange(model.height, model.height + len(body))
        model.bodies.append(body)
        model.sides.append(sides - body.constants)
        model.height += len(body)
        self.rows.append(Family(indices, None))
        return indices

    def equal(self, left: Linear, right: Linear | Floats) -> Indices:
        """Require  left = right,  and return the new rows."""
        return self.between(0.0, left - right, 0.0)

    def at_most(self, left: Linear, right: Linear | Floats) -> Indices:
        """Require  left ≤ right,  and return the new rows."""
        return self.between(-np.inf, left - right, 0.0)

    def at_least(self, left: Linear, right: Linear | Floats) -> Indices:
        """Require  left ≥ right,  and return the new rows."""
        return self.between(0.0, left - right, np.inf)

    def span(self, terms: Linear) -> tuple[Array, Array]:
        """The least and the greatest value of each entry, as far as its variables' bounds tell."""
        bounds = np.hstack(self.model.bounds)[:, terms.columns]
        ends = np.multiply(bounds, terms.factors, out=np.zeros(bounds.shape), where=terms.factors != 0)
        return ends.min(axis=0).sum(axis=1) + terms.constants, ends.max(axis=0).sum(axis=1) + terms.constants

    def columns_after(self, kept: int, count: int) -> Indices:
        """The columns that belong to the steps after the first `kept`, in a plan of `count` steps."""
        families = [family for block in self.walk() for family in block.columns] if kept < count else []
        return np.concatenate([NONE.indices, *(own.indices[own.steps_in(count) >= kept] for own in families)])
