"""V-Q droop, and how sources share the reactive power of an island.

A source draws  q = clip(limit × ((v − v_ref) / band − shift), ±limit).  On the grid, `shift` is zero. In an
island, the sources that form it shift their curves together until no reactive power crosses the open
connection, whose bus thus stays at its usual voltage. Arrays have a row a source and a column a case.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Array, Mask
from ..components.component import Droop

MAX_SHIFT, MAX_SHIFT_PU = 20.0, 0.5
"""The curves shift by up to this many bands, or this voltage if that is more."""


@dataclass
class Reactive:
    """The sources' curves in some cases, and their reactive power so far."""

    limit_kvar: Array
    per_pu: Array
    """1 / band, or zero for a source with no droop."""
    v_ref_pu: Array
    forming: Mask
    q_kvar: Array
    shift: Array

    @classmethod
    def of(cls, droops: Sequence[Droop | None], share: Array, forming_kw: Array) -> "Reactive":
        """`forming_kw` is zero on the grid. A source with no droop has it as its reactive limit."""
        curves = [(d.q_max_kvar, 1 / d.band_pu, d.v_ref_pu) if d else (np.nan, 0.0, 1.0) for d in droops]
        q_max, per_pu, v_ref = np.array(curves).reshape(-1, 3).T[:, :, None]
        limit = np.where(np.isnan(q_max), forming_kw, q_max * share)
        return cls(limit, per_pu, v_ref, forming_kw > 0, np.zeros_like(limit), np.zeros(limit.shape[1]))

    @cached_property
    def is_active(self) -> bool:
        """Whether any source can exchange reactive power at all."""
        return bool(self.limit_kvar.any())

    def respond(
        self, v_pu: Array, exchange_kvar: Array, drop: Array, sweeps: int, imported: Array | float = 1.0
    ) -> float:
        """Move towards the fixed point, given a flow's voltages and import. Returns the largest move in kvar.

        `drop` is how far each source's voltage falls for each kvar that another draws. Anticipating it keeps
        the iteration stable on a weak feeder, where taking the curves' values as they are would oscillate.
        `imported` is the share of each source's draw that comes through the connection.
        """
        if not self.is_active:
            return 0.0
        before = self.q_kvar.copy()
        stiffness = 1 + self.limit_kvar * self.per_pu * np.diag(drop)[:, None]
        reach = (self.forming * imported * self.limit_kvar / stiffness).sum(axis=0)
        most = np.maximum(MAX_SHIFT, MAX_SHIFT_PU * (self.per_pu * self.forming).max(axis=0))
        active = np.flatnonzero(self.limit_kvar.any(axis=1))
        for _ in range(sweeps):
            swept = self.q_kvar.copy()
            left = exchange_kvar + (imported * (self.q_kvar - before)).sum(axis=0)
            self.shift = np.clip(self.shift + left * (reach > 0) / np.maximum(reach, 1e-9), -most, most)
            for n in active:
                unloaded_pu = v_pu[n] - drop[n] @ (self.q_kvar - before) + drop[n, n] * self.q_kvar[n]
                level = self.per_pu[n] * (unloaded_pu - self.v_ref_pu[n]) - self.shift * self.forming[n]
                self.q_kvar[n] = self.limit_kvar[n] * np.clip(level / stiffness[n], -1, 1)
            if np.abs(self.q_kvar - swept).max(initial=0) < 1e-7:
                break
        return float(np.abs(self.q_kvar - before).max(initial=0))
