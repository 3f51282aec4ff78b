"""The rows that tie one step's planned losses to tangents of the true ones.

While losses cost money, they need only lie above every tangent. Where power is worth less than nothing, a
plan would invent losses, so there they are pinned to the latest tangent alone.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Indices
from ..milp.program import Program, denoised

MOST_RELEASES = 4
"""A step that keeps changing sides stays pinned."""


@dataclass
class Tangent:
    """losses + breach ≥ slopes · inputs + constant"""

    row: int
    slopes: Array
    constant: float


class LossCuts:
    """The cutting planes of the network's losses in one step."""

    def __init__(self, program: Program, columns: Indices, pinned: bool) -> None:
        """`columns` are the network model's inputs, then the losses and the breach."""
        self._program, self._columns = program, columns
        self._tangents: list[Tangent] = []
        self._ceiling: list[int] = []
        self._releases = 0
        self.pinned = pinned
        self.add(np.zeros(len(columns) - 2), 0.0)

    def _row(self, slopes: Array, breach: float, lower: float, upper: float) -> int:
        coefficients = np.concatenate([-denoised(slopes), [1.0, breach]])
        return int(self._program.add_dense_rows(lower, upper, self._columns[None], coefficients[None])[0])

    def add(self, slopes: Array, constant: float) -> None:
        """Take up a tangent. While the losses are pinned, it replaces all earlier ones."""
        if self.pinned:
            self._program.set_row_bounds(
                [*(old.row for old in self._tangents), *self._ceiling], -np.inf, np.inf
            )
            self._ceiling = [self._row(slopes, -1.0, -np.inf, constant)]
        self._tangents.append(Tangent(self._row(slopes, 1.0, constant, np.inf), slopes, constant))

    def deflate(self, inputs: Array, true_kw: float, tolerance_kw: float) -> None:
        """Lower the tangents that overrate the losses here. With none, the plan wants losses: pin them."""
        self.pinned = True
        for tangent in self._tangents:
            if tangent.slopes @ inputs + tangent.constant > true_kw + tolerance_kw:
                tangent.constant = true_kw - float(tangent.slopes @ inputs)
                self._program.set_row_bounds([tangent.row], tangent.constant, np.inf)
                self.pinned = False

    def release(self, duals: Array) -> bool:
        """Bring back all tangents if the pinned losses have come to cost money. Says whether it did."""
        if not (self._ceiling and duals[self._tangents[-1].row] > 1e-5 and self._releases < MOST_RELEASES):
            return False
        self._program.set_row_bounds(self._ceiling, -np.inf, np.inf)
        for tangent in self._tangents:
            self._program.set_row_bounds([tangent.row], tangent.constant, np.inf)
        self.pinned, self._ceiling = False, []
        self._releases += 1
        return True
