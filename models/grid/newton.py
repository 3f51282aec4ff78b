"""The plant's AC flow: Newton-Raphson in polar form, which keeps its Jacobian for as long as that serves.

It solves  V conj(Y V) + S = 0  for the angles at all but the connections' buses, and for the magnitudes
where no generator of the network holds them. S is the power drawn. One step of a run differs little from
the last, so most iterations cost one sparse product and one solve with factors that are already there.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...core.arrays import Array, Complex
from .ac_flow import AcFlow

ByVoltage = Callable[[Complex], Complex]

NUDGE = 1e-6
MAX_JACOBIANS = 30
SHRINKS = 0.2
"""An old Jacobian is kept while each of its steps leaves no more than this share of the mismatch."""


class Newton:
    """Solves one case after the other, each from the voltages of the last."""

    def __init__(self, grid: AcFlow) -> None:
        self._grid, size = grid, grid.size
        angles = np.setdiff1d(np.arange(size), grid.slack)
        # NumPy stores a complex array as pairs. So P and the angle of position n are at 2n, and Q and the
        # logarithm of the magnitude at 2n + 1.
        self._unknown = np.sort(np.r_[2 * angles, 2 * np.setdiff1d(angles, grid.held) + 1])
        # The second term is the rounding of Y V, which matters at very short lines.
        self._tolerance_pu = np.repeat(1e-11 + 1e-14 * abs(grid.y).sum(axis=1), 2)[self._unknown]
        self._entries = entries = grid.y.tocoo()
        place = np.full(2 * size, -1)
        place[self._unknown] = np.arange(len(self._unknown))
        at, by = (2 * np.r_[index, np.arange(size)] for index in (entries.row, entries.col))
        rows, columns = place[np.r_[at, at + 1, at, at + 1]], place[np.r_[by, by, by + 1, by + 1]]
        self._kept = (rows >= 0) & (columns >= 0)
        self._pattern = (rows[self._kept], columns[self._kept])
        self._v = grid.idle_v
        self._factors: SuperLU | None = None

    def voltages(self, drawn_kva: Complex, beyond_kva: ByVoltage | None = None) -> Complex | None:
        """The voltage in pu at each position when each draws `drawn_kva`, or None if there is no solution.

        `beyond_kva` gives what each draws in addition, from its own voltage.
        """
        base_kva, constant_pu = self._grid.base_kva, drawn_kva / self._grid.base_kva

        def drawn_pu(v: Complex) -> Complex:
            return constant_pu + beyond_kva(v) / base_kva if beyond_kva else constant_pu

        with np.errstate(all="ignore"):
            for start in (self._v, self._grid.idle_v):
                if (v := self._iterated(start, drawn_pu)) is not None:
                    self._v = v
                    return v
                self._factors = None
        return None

    def _iterated(self, v: Complex, drawn_pu: ByVoltage) -> Complex | None:
        mismatch, worst = self._mismatch(v, drawn_pu)
        jacobians, change = 0, np.zeros(2 * len(v))
        while not worst <= 1:
            is_old = self._factors is not None
            if self._factors is None:
                if (jacobians := jacobians + 1) > MAX_JACOBIANS or not np.isfinite(worst):
                    return None
                try:
                    self._factors = splu(self._jacobian(v, drawn_pu))
                except RuntimeError:  # it is singular, at the point of voltage collapse
                    return None
            change[self._unknown] = self._factors.solve(mismatch)
            moved = v * (1 - change[1::2]) * np.exp(-1j * change[::2])
            left, worst_left = self._mismatch(moved, drawn_pu)
            if is_old and not worst_left <= max(SHRINKS * worst, 1):
                self._factors = None
            else:
                v, mismatch, worst = moved, left, worst_left
        return v

    def _mismatch(self, v: Complex, drawn_pu: ByVoltage) -> tuple[Array, float]:
        """The power that each equation lacks, and the largest as a multiple of its tolerance."""
        lacking = (v * (self._grid.y @ v).conj() + drawn_pu(v)).view(np.float64)[self._unknown]
        return lacking, float((np.abs(lacking) / self._tolerance_pu).max(initial=0))

    def _jacobian(self, v: Complex, drawn_pu: ByVoltage) -> sparse.csc_array:
        entries = self._entries
        across = v[entries.row] * (entries.data * v[entries.col]).conj()
        own = v * (self._grid.y @ v).conj()
        rising = (drawn_pu(v * (1 + NUDGE)) - drawn_pu(v)) / NUDGE
        by_angle, by_magnitude = 1j * np.concatenate([-across, own]), np.concatenate([across, own + rising])
        values = np.concatenate([by_angle.real, by_angle.imag, by_magnitude.real, by_magnitude.imag])
        return sparse.csc_array((values[self._kept], self._pattern), shape=(len(self._unknown),) * 2)
