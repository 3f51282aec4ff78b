"""A building's electric load over a horizon, and how far load shifting may move it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....core.arrays import Array, Indices
from ....models.components.building.building import Building
from ..outlook import Outlook
from ..schedule import Reach, Schedule


@dataclass(frozen=True)
class Demand:
    """Each array has a value for every step. The heat pumps are no part of it."""

    kw: Array
    """The usual load, before shifting and shedding."""
    flexible_kw: Array
    """The part of it that is not critical."""
    down_kw: Array
    """The least shift, which is zero or negative."""
    up_kw: Array
    periods: Indices
    """The number of the daily window that holds each step, or -1."""
    owed_kwh: float
    """What the shifts of the first window must make up for."""
    hours: float

    @classmethod
    def of(cls, building: Building, outlook: Outlook) -> Demand:
        """From the forecast of the building's load, and its measured state."""
        kw = building.demand_kw(outlook.series(building.name, "load_kw"), outlook.window)
        periods = building.shiftable.periods(outlook.site, outlook.window)
        down_kw, up_kw = building.shiftable.room_kw(kw, periods)
        owed_kwh = outlook.state_of(building)["owed_kwh"]
        return cls(kw, building.shiftable.share * kw, down_kw, up_kw, periods, owed_kwh, outlook.hours)

    @cached_property
    def windows(self) -> list[tuple[Indices, float]]:
        """The steps of each window, and the kW that their shifts must add up to."""
        windows = []
        for period in np.unique(self.periods[self.periods >= 0]):
            steps = np.flatnonzero(self.periods == period)
            owed_kw = self.owed_kwh / self.hours if period == self.periods[0] else 0.0
            # A changed forecast can leave less room than is owed.
            windows.append(
                (steps, float(np.clip(owed_kw, self.down_kw[steps].sum(), self.up_kw[steps].sum())))
            )
        return windows

    @property
    def reach(self) -> Reach:
        """From shedding all of it, to shifting it up as far as it goes."""
        return Reach.of(len(self.kw), 0.0, self.kw + self.up_kw)

    def after(self, shift_kw: Array) -> Demand:
        """With this shift made, and no more to come."""
        none, closed = np.zeros(len(shift_kw)), np.full(len(shift_kw), -1)
        return Demand(self.kw + shift_kw, self.flexible_kw + shift_kw, none, none, closed, 0.0, self.hours)

    def schedule(self, shift_kw: Array, shed_kw: Array) -> Schedule:
        """The set-points for this shift and this shedding, and what is owed after each step."""
        setpoints = {"set_shift_kw": shift_kw.tolist(), "set_shed_kw": shed_kw.tolist()}
        return Schedule(setpoints, {"owed_kwh": (self.owed_kwh - self.hours * np.cumsum(shift_kw)).tolist()})
