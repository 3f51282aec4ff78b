"""The powers that a charge point can give. Each is a mean over a step, of which a car may miss a part.

It gives nothing, or at least its minimum, and with steps of current a whole number of those. Two more powers
come about since the car itself takes less than it is offered: all that the car can take, and what just
finishes its charge. Discharging is free of these rules.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats
from ..common.offers import TOLERANCE_KW


def level_below(kw: Floats, least: Floats, step: Floats, most: Floats, finish: Floats) -> Array:
    """The greatest power that can be given, up to `kw`. It has no branch, so it suits Numba and arrays."""
    near = kw + TOLERANCE_KW
    whole = kw - (step > 0) * (near % (step + (step == 0)) - TOLERANCE_KW)
    level = np.maximum(whole, least) * (near >= least)
    taken = np.maximum(finish * (near >= finish), most * (near >= most))
    power: Array = np.minimum(np.maximum(level, taken), most) + np.minimum(kw, 0.0)
    return power


def level_above(kw: Floats, least: Floats, step: Floats, most: Floats, finish: Floats) -> Array:
    """The least power that can be given from `kw` on, or else all that the car can take."""
    near = kw - TOLERANCE_KW
    whole = kw + (step > 0) * (-near % (step + (step == 0)) - TOLERANCE_KW)
    level = np.minimum(np.maximum(whole, least), finish + most * (near > finish))
    power: Array = np.minimum(level, most) * (near > 0) + np.minimum(kw, 0.0)
    return power


class Levels(NamedTuple):
    """For each of some cars."""

    least_kw: Array
    step_kw: Array
    """Zero where any power from the least to the most can be given."""
    most_kw: Array
    finish_kw: Array

    def below(self, kw: Array) -> Array:
        """See `level_below`."""
        return level_below(kw, *self)

    def above(self, kw: Array) -> Array:
        """See `level_above`."""
        return level_above(kw, *self)

    def rungs(self, from_kw: Array, to_kw: Array) -> tuple[Array, Array]:
        """The way up between two powers that can be given, as four lengths for each car, and their grains.

        Those are less discharging, the leap to the first level, the levels, and the leap to `to_kw`.
        """
        plain = self._replace(most_kw=self.most_kw + self.least_kw + 1, finish_kw=0 * self.finish_kw)
        idle_kw = np.clip(0.0, from_kw, to_kw)
        first_kw = np.clip(plain.above(np.maximum(idle_kw, self.least_kw)), idle_kw, to_kw)
        last_kw = np.clip(plain.below(to_kw), first_kw, to_kw)
        lengths = np.diff([from_kw, idle_kw, first_kw, last_kw, to_kw], axis=0)
        return lengths.T, np.array([0 * idle_kw, lengths[1], self.step_kw, lengths[3]]).T
