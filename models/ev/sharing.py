"""How a lot shares a total among its cars, when the grid answers with another one than it offered.

Going down, it first puts off what full power could still make up before each car leaves.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array, Indices, clipped
from ..common.offers import TOLERANCE_KW, Rung, climbed
from .chargers import Chargers


class InProportion:
    """For charge points that can give any power, and share no limit."""

    rungs: Sequence[Rung] = ()

    def __init__(self, wanted_kw: Array, needed_kw: Array, low_kw: Array, high_kw: Array) -> None:
        self.p_kw = clipped(wanted_kw, low_kw, high_kw)
        self.safe_kw, self.low_kw, self.high_kw = clipped(needed_kw, low_kw, self.p_kw), low_kw, high_kw

    def shared(self, total_kw: float) -> Array:
        """Each car's power."""
        p_kw, left_kw = self.p_kw, total_kw - float(self.p_kw.sum())
        for goal_kw in (self.high_kw,) if left_kw > 0 else (self.safe_kw, self.low_kw):
            if left_kw and (room_kw := float((goal_kw - p_kw).sum())):
                share = min(left_kw / room_kw, 1.0)
                p_kw, left_kw = p_kw + share * (goal_kw - p_kw), (left_kw - room_kw) * (share == 1)
        return p_kw


class InTurn:
    """For all other charge points. The cars move one after the other, each by the levels that it can take."""

    def __init__(self, chargers: Chargers, wanted_kw: Array, needed_kw: Array, turn: Indices) -> None:
        self._chargers, self._turn, levels = chargers, turn, chargers.levels
        p_kw = self.p_kw = chargers.granted(wanted_kw, needed_kw, turn)
        self.safe_kw = chargers.toward(
            p_kw, clipped(levels.above(needed_kw), chargers.low_kw, p_kw), turn[::-1]
        )
        self.low_kw = chargers.toward(self.safe_kw, chargers.low_kw, turn[::-1])
        self.high_kw = chargers.toward(p_kw, levels.most_kw, turn)
        ways = [(self.low_kw, self.safe_kw), (self.safe_kw, p_kw), (p_kw, self.high_kw)]
        # On the way down, every car is turned down to its lowest level before any is stopped.
        halves = [np.array(levels.rungs(*way))[:, turn, n : n + 2] for way in ways for n in (0, 2)]
        lengths, grains = np.concatenate(halves, axis=1)
        used = lengths > 0
        self._cars = np.tile(turn, len(halves))[np.nonzero(used)[0]]
        self.rungs: Sequence[Rung] = np.column_stack([lengths[used], grains[used]]).tolist()

    def shared(self, total_kw: float) -> Array:
        """Each car's power."""
        if total_kw == float(self.p_kw.sum()) or not self.rungs:
            return self.p_kw
        chargers, height_kw = self._chargers, total_kw - float(self.low_kw.sum())
        p_kw = self.low_kw + np.bincount(self._cars, climbed(self.rungs, height_kw), len(self.p_kw))
        # Between two levels, the cars that discharge give that much less.
        for car in np.flatnonzero(p_kw < 0).tolist():
            if (left_kw := total_kw - p_kw.sum()) <= TOLERANCE_KW:
                break
            goal_kw = p_kw.copy()
            goal_kw[car] = min(p_kw[car] + left_kw, 0.0)
            p_kw = chargers.toward(p_kw, goal_kw, self._turn)
        if (left_kw := total_kw - p_kw.sum()) > 100 * TOLERANCE_KW:  # only real hardware reports such a total
            room_kw = chargers.levels.most_kw - p_kw
            p_kw = p_kw + room_kw * left_kw / max(room_kw.sum(), left_kw)
        return np.asarray(p_kw)
