"""Vectors of linear expressions, so that one line states a constraint for all steps of a plan."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Self

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Floats, Indices, Mask, Sparse


class Linear:
    """Entry n is  Σ factors[n, k] × x[columns[n, k]] + constants[n].  Shorter entries are padded with zeros.

    Arithmetic works entry by entry. As in NumPy, a number or a single entry stands for all of them.
    """

    __slots__ = ("columns", "constants", "factors")
    __array_ufunc__ = None  # so that `array * linear` comes to `__rmul__`

    def __init__(self, columns: Indices, factors: Array, constants: Array) -> None:
        self.columns, self.factors, self.constants = columns, factors, constants

    def __len__(self) -> int:
        return len(self.constants)

    def __getitem__(self, which: int | slice | Indices | Mask) -> Self:
        entries = np.array([which]) if isinstance(which, int) else which
        return type(self)(self.columns[entries], self.factors[entries], self.constants[entries])

    def __add__(self, other: Linear | Floats) -> Linear:
        if isinstance(other, Linear):
            return summed([self, other])
        constants = self.constants + other
        own = self.repeated(len(constants))
        return Linear(own.columns, own.factors, constants)

    def __mul__(self, factor: Floats) -> Linear:
        constants = self.constants * factor
        own = self.repeated(len(constants))
        return Linear(own.columns, own.factors * np.asarray(factor)[..., None], constants)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Linear:
        return Linear(self.columns, -self.factors, -self.constants)

    def __sub__(self, other: Linear | Floats) -> Linear:
        return self + -other

    def __rsub__(self, other: Floats) -> Linear:
        return -self + other

    def __truediv__(self, divisor: Floats) -> Linear:
        return self * (1 / divisor)

    def repeated(self, count: int) -> Linear:
        """Itself if it has `count` entries, or else its single entry that many times."""
        if len(self) == count:
            return self
        if len(self) != 1:
            raise ValueError(f"expected 1 or {count} expressions, got {len(self)}")
        return self[np.zeros(count, dtype=int)]

    def sum(self) -> Linear:
        """All entries added up, as a single one."""
        return Linear(self.columns.reshape(1, -1), self.factors.reshape(1, -1), self.constants.sum()[None])

    def mixed(self, entries: Indices, weights: Floats) -> Linear:
        """Entry n of the result is  Σ weights[n, k] × self[entries[n, k]]."""
        count, weights = len(entries), weights + np.zeros(entries.shape)
        shape = (count, entries.shape[1] * self.columns.shape[1])
        return Linear(
            self.columns[entries].reshape(shape),
            (self.factors[entries] * weights[..., None]).reshape(shape),
            (self.constants[entries] * weights).sum(axis=1),
        )

    def grouped(self, group: Indices, count: int) -> Linear:
        """The sums of `count` groups of entries. An entry whose `group` is negative belongs to none."""
        members = np.flatnonzero(group >= 0)
        members = members[np.argsort(group[members], kind="stable")]
        return self.mixed(*padded(np.bincount(group[members], minlength=count), members, 1.0))

    def trailing(self, first: Indices) -> Linear:
        """Entry n of the result is the sum of the entries from `first[n]` up to and including n."""
        own = np.arange(len(self))
        entries = own[:, None] - np.arange((own - first).max(initial=0) + 1)
        return self.mixed(np.maximum(entries, 0), (entries >= first[:, None]).astype(float))

    def previous(self, start: Floats, firsts: int | Indices = 0) -> Linear:
        """Each entry's predecessor. At `firsts`, where a course begins, the values of `start` stand in."""
        own = self[np.arange(len(self)) - 1]
        own.factors[firsts], own.constants[firsts] = 0.0, start
        return Linear(own.columns, own.factors, own.constants)

    def at(self, x: Array) -> Array:
        """Its values in a solution."""
        return np.asarray((self.factors * x[self.columns]).sum(axis=1) + self.constants)

    def coefficients(self, width: int) -> Array:
        """Those of the sum of its entries, for each of `width` columns."""
        return np.bincount(self.columns.ravel(), self.factors.ravel(), width).astype(float)

    def matrix(self, width: int) -> Sparse:
        """Its coefficients as a CSR matrix with `width` columns."""
        return matrix_of([self], width)


class Variable(Linear):
    """Expressions that are each one column of a program."""

    __slots__ = ()

    @classmethod
    def of(cls, indices: Indices) -> Self:
        """The variable with these columns."""
        return cls(indices[:, None], np.ones((len(indices), 1)), np.zeros(len(indices)))

    @property
    def indices(self) -> Indices:
        """Its columns."""
        return self.columns[:, 0]

    def at(self, x: Array) -> Array:
        """Its values in a solution."""
        return x[self.indices]


def constant(values: Floats) -> Linear:
    """Expressions with no variable in them."""
    constants = np.array(values, dtype=float, ndmin=1)
    return Linear(np.zeros((len(constants), 0), dtype=int), np.zeros((len(constants), 0)), constants)


NONE = Variable.of(np.zeros(0, dtype=int))
"""It has no entries, and so counts as false."""
ZERO = constant(0.0)


def summed(terms: Iterable[Linear], count: int = 1) -> Linear:
    """The sum of vectors, entry by entry. That of none is `count` zeros."""
    parts = list(terms)
    if not parts:
        return constant(np.zeros(count))
    constants = parts[0].constants
    for part in parts[1:]:
        constants = constants + part.constants
    parts = [part.repeated(len(constants)) for part in parts]
    columns = np.concatenate([part.columns for part in parts], axis=1)
    return Linear(columns, np.concatenate([part.factors for part in parts], axis=1), constants)


def joined(terms: Iterable[Linear]) -> Linear:
    """One vector with the entries of all of these, in turn."""
    parts = list(terms)
    constants = np.concatenate([NONE.constants, *(part.constants for part in parts)])
    shape = (len(constants), max((part.columns.shape[1] for part in parts), default=0))
    columns, factors, first = np.zeros(shape, dtype=int), np.zeros(shape), 0
    for part in parts:
        place = np.s_[first : first + len(part), : part.columns.shape[1]]
        columns[place], factors[place], first = part.columns, part.factors, first + len(part)
    return Linear(columns, factors, constants)


def indices_of(variables: Iterable[Variable]) -> Indices:
    """The columns of all of these variables, in turn."""
    return np.concatenate([NONE.indices, *(variable.indices for variable in variables)])


def padded(lengths: Indices, entries: Indices, weights: Floats) -> tuple[Indices, Array]:
    """Rows of these `lengths`, given one after the other, in the form that `Linear.mixed` takes."""
    used = np.arange(lengths.max(initial=0)) < lengths[:, None]
    table, factors = np.zeros(used.shape, dtype=int), np.zeros(used.shape)
    table[used], factors[used] = entries, weights
    return table, factors


def matrix_of(terms: Iterable[Linear], width: int) -> Sparse:
    """The coefficients of the entries of all of these vectors, as the rows of one CSR matrix."""
    parts = [NONE, *terms]
    lengths = np.repeat([part.columns.shape[1] for part in parts], [len(part) for part in parts])
    starts = np.concatenate([[0], np.cumsum(lengths)])
    factors = np.concatenate([part.factors.ravel() for part in parts])
    columns = np.concatenate([part.columns.ravel() for part in parts])
    matrix = sparse.csr_array((factors, columns, starts), (len(lengths), max(width, 1)))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
