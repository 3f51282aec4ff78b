"""V-Q droop, and how sources share the reactive power of an island.

A source draws  q = clip(limit × ((v − v_ref) / band − shift), ±limit).  With a dead band, its curve is flat
that far on both sides of zero, and steeper from there to the band. On the grid, `shift` is zero. In an
island, the sources that form it shift their curves together until no reactive power crosses the open
connection, whose bus thus stays at its usual voltage. Arrays have a row a source and a column a case.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ..components.component import Droop

MAX_SHIFT, MAX_SHIFT_PU = 20.0, 0.5
"""The curves shift by up to this many bands, or this voltage if that is more."""


@dataclass
class Reactive:
    """The sources' curves in some cases, and their reactive power so far."""

    limit_kvar: Array
    per_pu: Array
    """1 / (band − dead band), or zero for a source with no droop."""
    v_ref_pu: Array
    deadband_pu: Array
    forming: Mask
    q_kvar: Array
    shift: Array

    @classmethod
    def of(cls, droops: Sequence[Droop | None], share: Array, forming_kw: Array) -> "Reactive":
        """`forming_kw` is zero on the grid. A source with no droop has it as its reactive limit."""
        curves = [
            (d.q_max_kvar, 1 / (d.band_pu - d.deadband_pu), d.v_ref_pu, d.deadband_pu)
            if d
            else (np.nan, 0, 1, 0)
            for d in droops
        ]
        q_max, per_pu, v_ref, dead = np.array(curves, dtype=float).reshape(-1, 4).T[:, :, None]
        limit = np.where(np.isnan(q_max), forming_kw, q_max * share)
        return cls(limit, per_pu, v_ref, dead, forming_kw > 0, np.zeros_like(limit), np.zeros(limit.shape[1]))

    @cached_property
    def is_active(self) -> bool:
        """Whether any source can exchange reactive power at all."""
        return bool(self.limit_kvar.any())

    @cached_property
    def drooping(self) -> Indices:
        """The sources that have a droop. The others do not heed their voltage."""
        return np.flatnonzero(self.per_pu)

    def respond(
        self, v_pu: Array, exchange_kvar: Array, drop: Array, sweeps: int, imported: Array | float = 1.0
    ) -> float:
        """Move towards the fixed point, given a flow's voltages and import. Returns the largest move in kvar.

        `drop` is how far the voltage of each of `drooping` falls for each kvar that any source draws.
        Anticipating it keeps the iteration stable on a weak feeder, where taking the curves' values as they
        are would oscillate. `imported` is the share of each source's draw that comes through the connection.
        """
        if not self.is_active:
            return 0.0
        q_kvar, drooping = self.q_kvar, self.drooping
        before, own_drop = q_kvar.copy(), np.zeros_like(self.per_pu)
        own_drop[drooping, 0] = drop[np.arange(len(drooping)), drooping]
        stiffness = 1 + self.limit_kvar * self.per_pu * own_drop
        reach = (self.forming * imported * self.limit_kvar / stiffness).sum(axis=0)
        shifts = bool(reach.any())
        most = np.maximum(MAX_SHIFT, MAX_SHIFT_PU * (self.per_pu * self.forming).max(axis=0))
        plain = np.flatnonzero(self.per_pu == 0)
        active = np.flatnonzero(self.limit_kvar[drooping].any(axis=1))
        slope = self.per_pu / stiffness
        level = resting = slope * (v_pu + own_drop * before - self.v_ref_pu)
        moved = np.zeros_like(before)
        for _ in range(sweeps):
            swept = q_kvar.copy()
            if shifts:
                left = exchange_kvar + (imported * moved).sum(axis=0)
                self.shift = np.clip(self.shift + left * (reach > 0) / np.maximum(reach, 1e-9), -most, most)
                level = resting - self.shift * self.forming / stiffness
                q_kvar[plain] = self.limit_kvar[plain] * np.clip(level[plain], -1, 1)
                moved = q_kvar - before
            for row, n in zip(active.tolist(), drooping[active].tolist(), strict=True):
                moved[n] = 0.0  # its own effect is in `stiffness`
                share = level[n] - slope[n] * (drop[row] @ moved)
                if dead_pu := self.deadband_pu[n, 0]:
                    share -= np.clip(share, -slope[n] * dead_pu, slope[n] * dead_pu)
                q_kvar[n] = self.limit_kvar[n] * np.minimum(np.maximum(share, -1.0), 1.0)
                moved[n] = q_kvar[n] - before[n]
            if np.abs(q_kvar - swept).max(initial=0) < 1e-7:
                break
        return float(np.abs(moved).max(initial=0))
