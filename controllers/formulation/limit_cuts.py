"""The rows that hold tangents of voltages and loadings within their limits.

Where the curvature is the wrong way, as at an upper voltage limit, a tangent forbids too much and is renewed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Indices
from ..milp.program import Program, denoised
from .network_limits import NetworkLimits
from .network_model import NetworkModel

CUTS_PER_STEP = 3
MOST_RENEWALS = 20
"""For each step, so that a plan cannot swing between two tangents for ever."""


class Limit(NamedTuple):
    """A row that holds  slopes · inputs + constant,  a tangent of one result, to one of its limits."""

    step: int
    result: int
    sign: float
    """1 for an upper limit, and -1 for a lower one."""
    slopes: Array
    constant: float


class LimitCuts:
    """The cutting planes of the network's voltage limits and ratings, for all steps of a program."""

    def __init__(
        self,
        program: Program,
        model: NetworkModel,
        limits: NetworkLimits,
        columns: Indices,
        deviations_kw: Array,
    ) -> None:
        """`columns` has a row for each of the model's inputs and one for the breach, by step.

        `deviations_kw` is how far forecast errors may move the nodes' power, by cause, node and step.
        """
        self._limits, self._deviations_kw = limits, deviations_kw
        self._program, self._model, self._columns = program, model, columns
        self._rows: dict[int, Limit] = {}
        self._renewals = np.zeros(columns.shape[1], dtype=int)
        self._sides_kw: dict[int, tuple[float, float]] = {}
        """By row, its right-hand side and the margin for forecast errors by which that was lowered."""

    def margin_costs(self, duals: Array) -> Array:
        """By step, the margins for forecast errors times the shadow prices of their rows."""
        rows = [row for row in self._rows if row < len(duals)]
        costs = [abs(duals[row]) * self._sides_kw[row][1] for row in rows]
        steps = np.array([self._rows[row].step for row in rows], dtype=int)
        return np.bincount(steps, costs, self._columns.shape[1]).astype(float)

    @contextmanager
    def without_margins(self) -> Iterator[None]:
        """Give the rows their margins for forecast errors back, for a while."""
        sides = {row: self._sides_kw[row] for row in self._rows}
        for row, (side_kw, margin_kw) in sides.items():
            self._program.set_row_bounds([row], -np.inf, side_kw + margin_kw)
        try:
            yield
        finally:
            for row, (side_kw, _) in sides.items():
                self._program.set_row_bounds([row], -np.inf, side_kw)

    def add_worst(
        self,
        steps: Indices,
        slopes: Array,
        constants: Array,
        inputs: Array,
        breach_kw: Array,
        nearness: float,
    ) -> bool:
        """In each step, the limits that the tangents say are broken worst, measured in kW.

        The last axis of each array is those steps.
        """
        limits, expected = self._limits, constants + np.einsum("ric,ic->rc", slopes, inputs)
        by_node = slopes[:, : self._deviations_kw.shape[1]].transpose(2, 0, 1)
        limits.for_errors[:, steps] = np.linalg.norm(by_node @ self._deviations_kw[:, :, steps].T, axis=2).T
        per_kw = np.abs(slopes[:, : self._model.powers]).max(axis=1)
        violation = limits.violation(expected, steps, nearness)
        worst_kw = np.where(per_kw > 1e-12, violation / np.maximum(per_kw, 1e-12), 0.0) - breach_kw
        for column in (broken := np.flatnonzero(worst_kw.max(axis=0) > 0).tolist()):
            t = int(steps[column])
            for n in np.argsort(-worst_kw[:, column])[:CUTS_PER_STEP].tolist():
                if worst_kw[n, column] > 0:
                    lower = expected[n, column] - limits.low[n, t] < limits.high[n, t] - expected[n, column]
                    self._add(
                        Limit(t, n, -1.0 if lower else 1.0, slopes[n, :, column].copy(), constants[n, column])
                    )
        return bool(broken)

    def _add(self, limit: Limit) -> None:
        t, result, sign, slopes, constant = limit
        if (per_kw := np.abs(slopes[: self._model.powers]).max()) > 1e-12:
            edge = self._limits.edges(t)[int(sign > 0)][result]
            room = sign * (edge - constant) - self._limits.margin[result, 0]
            row = np.r_[denoised(sign * slopes / per_kw), -1.0]
            (added,) = self._program.add_dense_rows(
                -np.inf, room / per_kw, self._columns[None, :, t], row[None]
            )
            self._rows[int(added)] = limit
            margin = abs((self._limits.high if sign > 0 else self._limits.low)[result, t] - edge)
            self._sides_kw[int(added)] = room / per_kw, margin / per_kw

    def renew(self, duals: Array, steps: Indices, inputs: Array, results: Array) -> bool:
        """Replace the tangents that hold the plan back from a limit which its flow does not reach."""
        place, renewed = {t: n for n, t in enumerate(steps.tolist())}, False
        rows = np.fromiter(self._rows, dtype=int)
        for row in rows[np.abs(duals[rows]) > 1e-9].tolist():
            t, result, sign, slopes, constant = self._rows[row]
            if t not in place or self._renewals[t] >= MOST_RENEWALS:
                continue
            point, true = inputs[:, [place[t]]], results[:, [place[t]]]
            if sign * (slopes @ point[:, 0] + constant - true[result, 0]) > self._limits.margin[result, 0]:
                self._program.set_row_bounds([row], -np.inf, np.inf)
                del self._rows[row]
                slopes = self._model.slopes(point, np.array([t]), true)[result, :, 0]
                self._add(Limit(t, result, sign, slopes, true[result, 0] - slopes @ point[:, 0]))
                self._renewals[t] += 1
                renewed = True
        return renewed
