"""A model as a linear program that stays in HiGHS, so that each solve starts from the last basis.

Integrality is left to `search`. Rows that are rarely needed are added only when a solution breaks them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ...core.arrays import Array, Floats, Indices, Sparse
from ...core.interrupts import held_back
from ...core.progress import advanced, is_observed
from .linear import NONE, Linear, Variable, indices_of, matrix_of
from .model import Block, Pair, Square

NOISE = 1e-6
MAX_PASSES = 80
MOST_PIVOTS_PER_ROW = 2
CHOOSE, DEVEX = 0, 1


Highs = Any
"""The HiGHS solver, or one of its models or statuses. highspy has no types that can be checked."""


class PlanningError(RuntimeError):
    """No usable plan came back."""


@dataclass(frozen=True)
class Solution:
    """The value of each column, the objective, and the dual of each row."""

    x: Array
    objective: float
    duals: Array


def new_highs() -> Highs:
    """An empty solver that prints nothing."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def _solve_lp(highs: Highs) -> None:
    if not is_observed():
        highs.run()
        return
    while True:
        # HiGHS would swallow the exception that Ctrl-C raises inside a callback.
        with held_back() as signals:
            highs.cbSimplexInterrupt.subscribe(lambda event: advanced())
            highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(bool(event.user_data)), signals)
            highs.run()
            highs.cbSimplexInterrupt.clear()
        advanced()
        if not signals:  # else the handler has raised nothing, and the solve goes on from where it was
            return


class Program:
    """A compiled model, whose bounds, costs, rows and columns can be changed between solves."""

    def __init__(
        self,
        root: Block,
        cost: Linear,
        exclusive: Sequence[Pair] = (),
        squares: Sequence[Square] = (),
    ) -> None:
        model = root.model
        self.lower, self.upper = np.concatenate([np.zeros((2, 0)), *model.bounds], axis=1)
        self.integers, self.labels = np.array(model.integers, dtype=int), model.labels
        self.cost = cost.coefficients(model.width)
        self.row_lower, self.row_upper = np.zeros((2, 0))
        self.modelled = model.height
        """The number of rows before any was added."""
        self._entries: list[tuple[Indices, Indices, Array]] = []
        """The rows, columns and values of the matrix, which HiGHS is slow to hand back."""

        self._waiting: list[tuple[Indices, Indices, Array]] = []
        """The lengths, columns and values of rows that HiGHS has yet to get. It takes many at once."""
        self._highs = new_highs()
        # The primal method after new columns or prices, and the dual one after new rows.
        self.highs.setOptionValue("simplex_strategy", CHOOSE)
        # Steepest-edge weights would be computed anew after every change, which costs more than they save.
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        _check(self.highs.addCols(model.width, self.cost, self.lower, self.upper, 0, [], [], []))
        self.highs.changeObjectiveOffset(float(cost.constants.sum()))
        low, high = np.concatenate([np.zeros((2, 0)), *model.sides], axis=1)
        self.add_rows(low, high, matrix_of(model.bodies, model.width))

        self.pairs = np.column_stack([indices_of(pair[side] for pair in exclusive) for side in (0, 1)])
        self.pair_limits = self.upper[self.pairs]
        self.contested = np.zeros(len(self.pairs), dtype=bool)
        """The pairs that some solution has used at once."""
        parts = ([s.cost for s in squares], [s.base for s in squares], [s.on for s in squares])
        self._squares = np.column_stack([indices_of(variables) for variables in parts])
        self._factors = np.concatenate([NONE.constants, *(s.factor + np.zeros(len(s.cost)) for s in squares)])
        self.separators: list[Callable[[Solution], bool]] = []
        """Each adds the rows that a solution breaks, and says whether there were any.

        One should refer to the program by a `weakref.proxy`. In a cycle, a long run's programs would pile up
        until Python next searches all of memory, since it does not know how much HiGHS holds.
        """

    @property
    def highs(self) -> Highs:
        """The solver, with all rows that have been added."""
        if self._waiting:
            lengths, columns, values = (np.concatenate(part) for part in zip(*self._waiting, strict=True))
            self._waiting, new = [], slice(len(self.row_lower) - len(lengths), None)
            sides, starts = (self.row_lower[new], self.row_upper[new]), np.cumsum(lengths) - lengths
            _check(self._highs.addRows(len(lengths), *sides, len(values), starts, columns, values))
        return self._highs

    def start_from(self, defined: Sequence[tuple[Variable, Indices]]) -> None:
        """Begin with these variables solved from their rows, which spares a pivot for each."""
        status = highspy.HighsBasisStatus
        columns = np.full(len(self.lower), status.kLower, object)
        columns[~np.isfinite(self.lower)] = status.kZero
        columns[indices_of(variable for variable, _ in defined)] = status.kBasic
        rows = np.full(len(self.row_lower), status.kBasic, object)
        for _, own in defined:
            rows[own] = status.kLower
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status, basis.alien = columns.tolist(), rows.tolist(), False
        _check(self.highs.setBasis(basis))

    def matrix(self) -> Sparse:
        """All rows that it has now, as a CSR matrix."""
        rows, columns, values = self._all_entries()
        return sparse.csr_array((values, (rows, columns)), (len(self.row_lower), len(self.lower)))

    def _all_entries(self) -> tuple[Indices, Indices, Array]:
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        self._entries = [(rows, columns, values)]
        return rows, columns, values

    def add_rows(self, lower: Floats, upper: Floats, matrix: Sparse) -> Indices:
        """Add  lower ≤ matrix · x ≤ upper  from a CSR matrix, and return the new rows."""
        return self._add_rows(lower, upper, np.diff(matrix.indptr), matrix.indices, matrix.data)

    def _add_rows(
        self, lower: Floats, upper: Floats, lengths: Indices, columns: Indices, values: Array
    ) -> Indices:
        rows = np.arange(len(self.row_lower), len(self.row_lower) + len(lengths))
        self.row_lower = np.concatenate([self.row_lower, np.zeros(len(rows)) + lower])
        self.row_upper = np.concatenate([self.row_upper, np.zeros(len(rows)) + upper])
        self._waiting.append((lengths, columns, values))
        self._entries.append((rows.repeat(lengths), columns, values))
        return rows

    def add_dense_rows(self, lower: Floats, upper: Floats, columns: Indices, coefficients: Array) -> Indices:
        """Rows with equally many entries each."""
        return self._add_rows(lower, upper, np.full(*columns.shape), columns.ravel(), coefficients.ravel())

    def add_columns(self, cost: Array, matrix: Sparse) -> Indices:
        """Variables from zero upwards, with their entries in existing rows as a CSC matrix."""
        first, count = len(self.lower), len(cost)
        lower, upper = np.zeros(count), np.full(count, np.inf)
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        _check(self.highs.addCols(count, cost, lower, upper, *entries))
        self.cost = np.concatenate([self.cost, cost])
        self.lower, self.upper = np.concatenate([self.lower, lower]), np.concatenate([self.upper, upper])
        columns = np.arange(first, first + count)
        self._entries.append((matrix.indices, np.repeat(columns, np.diff(matrix.indptr)), matrix.data))
        return columns

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        """Change the bounds of some columns."""
        if len(columns):
            self.lower[columns], self.upper[columns] = lower, upper
            columns = np.unique(columns)
            _check(
                self.highs.changeColsBounds(len(columns), columns, self.lower[columns], self.upper[columns])
            )

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        """Change the costs of some columns."""
        if len(columns):
            self.cost[columns] = cost
            _check(self.highs.changeColsCost(len(columns), columns, self.cost[columns]))

    def set_row_bounds(self, rows: Iterable[int], lower: float, upper: float) -> None:
        """Give some rows the same bounds. Infinite ones switch a row off."""
        for row in rows:
            _check(self.highs.changeRowBounds(int(row), lower, upper))
            self.row_lower[row], self.row_upper[row] = lower, upper

    @contextmanager
    def temporarily(self) -> Iterator[None]:
        """Undo on leaving what was changed of the columns' bounds and costs. Added rows and columns stay."""
        lower, upper, cost = self.lower.copy(), self.upper.copy(), self.cost.copy()
        try:
            yield
        finally:
            old = slice(len(lower))
            moved = np.flatnonzero((self.lower[old] != lower) | (self.upper[old] != upper))
            self.set_bounds(moved, lower[moved], upper[moved])
            repriced = np.flatnonzero(self.cost[old] != cost)
            self.set_costs(repriced, cost[repriced])

    @contextmanager
    def aside(self) -> Iterator[None]:
        """`temporarily`, for changes so large that presolving afresh beats the last basis, which is kept."""
        basis = self.highs.getBasis()
        with self.temporarily():
            self.highs.clearSolver()
            yield
        if basis.valid:
            status, columns, rows = highspy.HighsBasisStatus, basis.col_status, basis.row_status
            basis.col_status = columns + [status.kLower] * (self.highs.getNumCol() - len(columns))
            basis.row_status = rows + [status.kBasic] * (self.highs.getNumRow() - len(rows))
            _check(self.highs.setBasis(basis))

    def relax(self, passes: int = MAX_PASSES) -> Solution | None:
        """The optimum without integrality, after up to `passes` rounds of added rows. None if infeasible."""
        solution = self._run()
        for _ in range(passes):
            separators = (self._separate_pairs, self._separate_squares, *self.separators)
            if solution is None or not sum(separate(solution) for separate in separators):
                break
            solution = self._run()
        return solution

    def _run(self) -> Solution | None:
        statuses = highspy.HighsModelStatus
        warm = self.highs.getBasis().valid
        most = MOST_PIVOTS_PER_ROW * (self.highs.getNumRow() + 100) if warm else highspy.kHighsIInf
        self.highs.setOptionValue("simplex_iteration_limit", most)
        _solve_lp(self.highs)
        if self.highs.getModelStatus() != statuses.kOptimal:
            # A basis that has been through many changes can be numerically stuck, or stall for minutes.
            self.highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
            self.highs.clearSolver()
            _solve_lp(self.highs)
        status = self.highs.getModelStatus()
        if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
            return None
        if status != statuses.kOptimal:
            raise PlanningError(f"HiGHS ended with the status {self.highs.modelStatusToString(status)!r}")
        found = self.highs.getSolution()
        return Solution(np.array(found.col_value), self.highs.getObjectiveValue(), np.array(found.row_dual))

    def overlaps(self, x: Array) -> Indices:
        """The exclusive pairs that a solution uses at once."""
        return np.flatnonzero(x[self.pairs].min(axis=1, initial=np.inf) > NOISE)

    def _separate_pairs(self, solution: Solution) -> bool:
        """a / a_max + b / b_max ≤ 1 is the convex hull of "a or b"."""
        overlaps = self.overlaps(solution.x)
        new = overlaps[~self.contested[overlaps]]
        self.contested[new] = True
        if len(new):
            limits = self.pair_limits[new]
            scale = limits.min(axis=1, keepdims=True)
            self.add_dense_rows(-np.inf, scale[:, 0], self.pairs[new], scale / limits)
        return bool(len(new))

    def square_errors(self, x: Array, on: float | None = None) -> Array:
        """By how much a solution underrates each quadratic cost."""
        cost, base, switch = x[self._squares].T
        return np.asarray(self._factors * base**2 / (on or np.maximum(switch, NOISE)) - cost)

    def quadratic(self) -> tuple[Array, Array]:
        """The factors of x² and of x that give the cost exactly, if no square has a switch."""
        squared, linear = np.zeros(len(self.cost)), self.cost.copy()
        squared[self._squares[:, 1]] = self._factors * linear[self._squares[:, 0]]
        return squared, linear

    def _separate_squares(self, solution: Solution) -> bool:
        """The tangent at p, scaled with `on` so that it stays tight: cost ≥ factor × (2 p base − p² on)."""
        cost, base, on = solution.x[self._squares].T
        short = np.flatnonzero((self.square_errors(solution.x) > 1e-6 + 1e-5 * cost) & (on > NOISE))
        if len(short):
            point, factor = base[short] / on[short], self._factors[short]
            tangents = np.column_stack([np.ones(len(short)), -2 * factor * point, factor * point**2])
            self.add_dense_rows(0.0, np.inf, self._squares[short], tangents)
        return bool(len(short))

    def verify(self, x: Array) -> None:
        """Refuse a solution that breaks a bound, a row, an integer or a pair."""
        (rows, columns, values), height = self._all_entries(), len(self.row_lower)
        activity = np.bincount(rows, values * x[columns], height)
        # HiGHS lets a variable stray by a tenth of NOISE, which a coefficient of thousands magnifies.
        size = 1 + np.bincount(rows, np.abs(values) * (np.abs(x) + 0.01)[columns], height)
        breaks = {
            "a limit": np.maximum(self.lower - x, x - self.upper) / (1 + np.abs(x)),
            "a constraint": np.maximum(self.row_lower - activity, activity - self.row_upper) / size,
            "an on/off decision": np.abs(x[self.integers] - x[self.integers].round()),
            "a rule against doing two opposite things at once": x[self.pairs].min(axis=1, initial=np.inf),
        }
        for what, amounts in breaks.items():
            if not amounts.max(initial=0) <= 10 * NOISE:
                raise PlanningError(f"the solver's plan breaks {what} by {amounts.max():.3g}")


def denoised(coefficients: Array) -> Array:
    """Without the specks that iterations and differences leave in place of zeros.

    HiGHS scales rows and columns by their least entries too, and a few of 1e-9 make it tens of times slower.
    """
    return np.where(np.abs(coefficients) < NOISE, 0.0, coefficients)


def _check(status: Highs) -> None:
    if status == highspy.HighsStatus.kError:
        raise PlanningError("HiGHS refused the problem: a number in it is too large or not finite")
