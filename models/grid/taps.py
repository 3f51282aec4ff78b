"""On-load tap changers, which keep the voltage on one side of a transformer within a band.

A tap moves by one position while that voltage is outside the band, and stays where it is inside. It has no
delay, so it settles within each step. Source: pandapower's `DiscreteTapControl` and `ContinuousTapControl`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import StrictBool, model_validator

from ...core.arrays import Array
from ...core.record import Count, Positive, Record

Positions = tuple[float, ...]
"""One for each of a network's taps."""


class TapChanger(Record):
    """A controller on a transformer's tap, whose range and step are those in the network."""

    element: Literal["trafo", "trafo3w"] = "trafo"
    """pandapower's table of the transformer."""
    index: Count
    """Its index in that table."""
    side: Literal["hv", "mv", "lv"] = "lv"
    """The side whose voltage is kept."""
    v_min_pu: Positive
    """Lower end of the band."""
    v_max_pu: Positive
    """Upper end of the band."""
    continuous: StrictBool = False
    """Whether the tap can stand between its positions. It then aims at the middle of the band."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.v_min_pu >= self.v_max_pu:
            raise ValueError("expected a v_min_pu below v_max_pu")
        if (self.element, self.side) == ("trafo", "mv"):
            raise ValueError("only a trafo3w has the side mv")
        return self

    @property
    def branch(self) -> str:
        """The name of its transformer in the results."""
        return f"{self.element} {self.index}"


@dataclass(frozen=True)
class Tap:
    """A tap changer in its network."""

    changer: TapChanger
    at: int
    """The position in the matrices of the bus whose voltage it keeps."""
    start: float
    lowest: float
    highest: float
    rise_pu: Array
    """How far each position's voltage rises, at no load, when the tap rises by one."""

    def following(self, position: float, v_pu: float) -> float:
        """Where it moves from `position`, given the voltage that it keeps."""
        low, high, rise_pu = self.changer.v_min_pu, self.changer.v_max_pu, float(self.rise_pu[self.at])
        if low <= v_pu <= high:
            return position
        needed = ((low + high) / 2 - v_pu) / rise_pu
        moved = round(position + needed, 6) if self.changer.continuous else position + float(np.sign(needed))
        return min(max(moved, self.lowest), self.highest)


def with_taps_moved(taps: Sequence[Tap], v_pu: Array) -> Array:
    """About what becomes of voltages, by position and case, that were found with the taps at their start.

    Each tap moves just far enough to reach its band, as if it had no steps. Plans reckon with this.
    """
    moves = np.zeros((len(taps), v_pu.shape[1]))
    for _ in taps:  # one tap can undo what another did
        for tap, moved in zip(taps, moves, strict=True):
            lacking_pu = np.clip(v_pu[tap.at], tap.changer.v_min_pu, tap.changer.v_max_pu) - v_pu[tap.at]
            total = np.clip(
                moved + lacking_pu / tap.rise_pu[tap.at], tap.lowest - tap.start, tap.highest - tap.start
            )
            v_pu, moved[:] = v_pu + tap.rise_pu[:, None] * (total - moved), total
    return v_pu
