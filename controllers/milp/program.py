"""A Pyomo model as a linear program that stays in HiGHS, so that each solve starts from the last basis.

Integrality is left to `search`. Rows that are rarely needed are added only when a solution breaks them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from pyomo.core import Constraint, Var
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ...core.arrays import Array, Floats, Indices, Sparse
from .expressions import Block, Equation, Expression, Square, Values, Variable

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


class Program:
    """A compiled model, whose bounds, costs, rows and columns can be changed between solves."""

    def __init__(
        self,
        model: Block,
        cost: Expression,
        exclusive: Sequence[tuple[Variable, Variable]] = (),
        squares: Sequence[Square] = (),
    ) -> None:
        self._model = model  # keeps alive the objects whose ids index the columns and rows
        variables = list(model.component_data_objects(Var))
        self._column = {id(variable): n for n, variable in enumerate(variables)}
        self.lower, self.upper = _limits([variable.bounds for variable in variables])
        self.integers = np.array(
            [n for n, variable in enumerate(variables) if variable.is_integer()], dtype=int
        )
        self.labels = [(variables[n].parent_component().name, variables[n].index()) for n in self.integers]
        """The name and the index of each integer."""
        costs, constant = self.matrix([cost])
        self.cost: Array = costs.toarray()[0]
        self.highs = new_highs()
        # The primal method after new columns or prices, and the dual one after new rows.
        self.highs.setOptionValue("simplex_strategy", CHOOSE)
        # Steepest-edge weights would be computed anew after every change, which costs more than they save.
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        self.highs.addCols(len(variables), self.cost, self.lower, self.upper, 0, [], [], [])
        self.highs.changeObjectiveOffset(float(constant[0]))

        constraints = list(model.component_data_objects(Constraint))
        self._row = {id(constraint): n for n, constraint in enumerate(constraints)}
        bounded = [constraint.to_bounded_expression(evaluate_bounds=True) for constraint in constraints]
        bodies, constants = self.matrix([body for _, body, _ in bounded])
        low, high = _limits([(low, high) for low, _, high in bounded])
        self.add_rows(low - constants, high - constants, bodies)

        self.pairs = self.columns(variable for pair in exclusive for variable in pair).reshape(-1, 2)
        self.pair_limits = self.upper[self.pairs]
        self.contested = np.zeros(len(self.pairs), dtype=bool)
        """The pairs that some solution has used at once."""
        self._squares = self.columns(v for s in squares for v in (s.cost, s.base, s.on)).reshape(-1, 3)
        self._factors = np.array([square.factor for square in squares])
        self.separators: list[Callable[[Solution], bool]] = [self._separate_pairs, self._separate_squares]
        """Each adds the rows that a solution breaks, and says whether there were any."""

    def start_from(self, defined: Sequence[tuple[Variable, Equation]]) -> None:
        """Begin with these variables solved from their equations, which spares a pivot for each."""
        status = highspy.HighsBasisStatus
        bounded = np.array(
            [status.kLower if finite else status.kZero for finite in np.isfinite(self.lower)], object
        )
        bounded[self.columns(variable for variable, _ in defined)] = status.kBasic
        rows = np.array([status.kBasic] * self.highs.getNumRow(), object)
        rows[self.rows(row for _, row in defined)] = status.kLower
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status, basis.alien = bounded.tolist(), rows.tolist(), False
        _check(self.highs.setBasis(basis))

    def columns(self, variables: Iterable[Variable]) -> Indices:
        """The column of each of these Pyomo variables."""
        return np.array([self._column[id(variable)] for variable in variables], dtype=int)

    def rows(self, constraints: Iterable[Equation]) -> Indices:
        """The row of each of these Pyomo constraints."""
        return np.array([self._row[id(constraint)] for constraint in constraints], dtype=int)

    def reader(self, x: Array) -> Values:
        """A function that gives the values of an indexed variable in a solution."""
        return lambda variable: x[self.columns(variable.values())]

    def matrix(self, expressions: Sequence[Expression]) -> tuple[Sparse, Array]:
        """Coefficients and constants of linear expressions."""
        starts, columns, coefficients, constants = [0], [], [], []
        for expression in expressions:
            form = generate_standard_repn(expression, quadratic=False)
            if form.nonlinear_expr is not None:
                raise TypeError(f"a planning block must be linear, unlike {expression}")
            columns += [self._column[id(variable)] for variable in form.linear_vars]
            coefficients += form.linear_coefs
            constants.append(form.constant)
            starts.append(len(columns))
        entries = (np.array(coefficients, dtype=float), np.array(columns, dtype=int), starts)
        return sparse.csr_array(entries, (len(expressions), len(self.lower))), np.array(
            constants, dtype=float
        )

    def add_rows(self, lower: Floats, upper: Floats, matrix: Sparse) -> Indices:
        """Add  lower ≤ matrix · x ≤ upper  from a CSR matrix, and return the new rows."""
        first, count = self.highs.getNumRow(), matrix.shape[0]
        lower, upper = np.zeros(count) + lower, np.zeros(count) + upper
        _check(
            self.highs.addRows(
                count, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
            )
        )
        return np.arange(first, first + count)

    def add_dense_rows(self, lower: Floats, upper: Floats, columns: Indices, coefficients: Array) -> Indices:
        """Rows with equally many entries each."""
        return self.add_rows(lower, upper, dense_rows(columns, coefficients, len(self.lower)))

    def add_columns(self, cost: Array, matrix: Sparse) -> Indices:
        """Variables from zero upwards, with their entries in existing rows as a CSC matrix."""
        first, count = len(self.lower), len(cost)
        lower, upper = np.zeros(count), np.full(count, np.inf)
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        _check(self.highs.addCols(count, cost, lower, upper, *entries))
        self.cost, self.lower, self.upper = (
            np.r_[self.cost, cost],
            np.r_[self.lower, lower],
            np.r_[self.upper, upper],
        )
        return np.arange(first, first + count)

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        """Change the bounds of some columns."""
        self.lower[columns], self.upper[columns] = lower, upper
        columns = np.unique(columns)
        _check(self.highs.changeColsBounds(len(columns), columns, self.lower[columns], self.upper[columns]))

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        """Change the costs of some columns."""
        self.cost[columns] = cost
        _check(self.highs.changeColsCost(len(columns), columns, self.cost[columns]))

    def set_row_bounds(self, rows: Iterable[int], lower: float, upper: float) -> None:
        """Give some rows the same bounds. Infinite ones switch a row off."""
        for row in rows:
            _check(self.highs.changeRowBounds(int(row), lower, upper))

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
            if solution is None or not sum(separate(solution) for separate in self.separators):
                break
            solution = self._run()
        return solution

    def _run(self) -> Solution | None:
        statuses = highspy.HighsModelStatus
        warm = self.highs.getBasis().valid
        most = MOST_PIVOTS_PER_ROW * (self.highs.getNumRow() + 100) if warm else highspy.kHighsIInf
        self.highs.setOptionValue("simplex_iteration_limit", most)
        self.highs.run()
        if self.highs.getModelStatus() != statuses.kOptimal:
            # A basis that has been through many changes can be numerically stuck, or stall for minutes.
            self.highs.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
            self.highs.clearSolver()
            self.highs.run()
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
        lp = self.highs.getLp()
        matrix = matrix_of(lp)
        # HiGHS lets a variable stray by a tenth of NOISE, which a coefficient of thousands magnifies.
        activity, size = matrix @ x, 1 + abs(matrix) @ (np.abs(x) + 0.01)
        breaks = {
            "a limit": np.maximum(self.lower - x, x - self.upper) / (1 + np.abs(x)),
            "a constraint": np.maximum(lp.row_lower_ - activity, activity - lp.row_upper_) / size,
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


def matrix_of(lp: Highs) -> Sparse:
    """The rows of a HiGHS model."""
    entries = (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_)
    by_column = lp.a_matrix_.format_ == highspy.MatrixFormat.kColwise
    return (sparse.csc_array if by_column else sparse.csr_array)(entries, (lp.num_row_, lp.num_col_)).tocsr()


def dense_rows(columns: Indices, coefficients: Array, width: int) -> Sparse:
    """A CSR matrix of this `width`, from each row's columns and their coefficients."""
    count, each = columns.shape
    return sparse.csr_array(
        (coefficients.ravel(), columns.ravel(), np.arange(count + 1) * each), (count, width)
    )


def _limits(pairs: Sequence[tuple[float | None, float | None]]) -> tuple[Array, Array]:
    low, high = np.array(pairs, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _check(status: Highs) -> None:
    if status == highspy.HighsStatus.kError:
        raise PlanningError("HiGHS refused the problem: a number in it is too large or not finite")
