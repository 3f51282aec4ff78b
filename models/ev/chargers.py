"""What the charge points of a lot can do together in one step, within their levels and shared limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Indices, Mask, clipped
from ..common.offers import TOLERANCE_KW
from .levels import Levels, level_above, level_below


@dataclass(frozen=True)
class Chargers:
    """Powers have an entry for each car that is plugged in. A `turn` is the order of serving them."""

    low_kw: Array
    levels: Levels
    behind: Mask
    """For each car and limit, whether the limit holds for the car."""
    limit_kw: Array

    @classmethod
    def joined(cls, lots: Sequence[Chargers], limit_kw: float) -> Chargers:
        """Those of several lots, behind one more limit."""
        limits_kw = np.concatenate([*(lot.limit_kw for lot in lots), [limit_kw]])
        low_kw = np.concatenate([lot.low_kw for lot in lots])
        behind, car, limit = np.zeros((len(low_kw), len(limits_kw)), dtype=bool), 0, 0
        for lot in lots:
            behind[car : car + len(lot.low_kw), limit : limit + len(lot.limit_kw)] = lot.behind
            car, limit = car + len(lot.low_kw), limit + len(lot.limit_kw)
        behind[:, -1] = True
        return cls(low_kw, Levels(*np.hstack([lot.levels for lot in lots])), behind, limits_kw)

    def keeps_limits(self, p_kw: Array) -> bool:
        """Whether these powers keep every shared limit."""
        return bool((np.abs(p_kw @ self.behind) <= self.limit_kw + TOLERANCE_KW).all())

    def possible(self, wanted_kw: Array) -> Array:
        """What each car could have of a power, if it were alone."""
        return self.levels.below(clipped(wanted_kw, self.low_kw, self.levels.most_kw))

    def toward(self, p_kw: Array, goal_kw: Array, turn: Indices) -> Array:
        """Move each car in its turn from `p_kw` toward its goal, as far as the shared limits let it."""
        if self.keeps_limits(goal_kw):
            return goal_kw
        p_kw, load_kw, levels = p_kw.copy(), p_kw @ self.behind, np.transpose(self.levels)
        for car in turn[goal_kw[turn] != p_kw[turn]].tolist():
            own, wish_kw = self.behind[car], goal_kw[car] - p_kw[car]
            way = 1.0 if wish_kw > 0 else -1.0
            room_kw = (self.limit_kw - way * load_kw)[own].min(initial=np.inf)
            if room_kw > TOLERANCE_KW:
                level = level_below if way > 0 else level_above
                fits = abs(wish_kw) <= room_kw
                new_kw = goal_kw[car] if fits else level(p_kw[car] + way * room_kw, *levels[car])
                load_kw[own] += new_kw - p_kw[car]
                p_kw[car] = new_kw
        return p_kw

    def granted(self, wanted_kw: Array, needed_kw: Array, turn: Indices) -> Array:
        """What the cars get. Where a limit binds, all get what is `needed_kw` before any gets more."""
        wanted_kw = self.possible(wanted_kw)
        if self.keeps_limits(wanted_kw):
            return wanted_kw
        # Discharging makes room for charging, and that makes room for more discharging.
        p_kw = self.toward(0 * wanted_kw, np.minimum(wanted_kw, 0), turn)
        for goal_kw in (clipped(self.levels.above(needed_kw), 0.0, wanted_kw), wanted_kw):
            p_kw = self.toward(p_kw, np.maximum(goal_kw, p_kw), turn)
        return self.toward(p_kw, np.minimum(wanted_kw, p_kw), turn)
