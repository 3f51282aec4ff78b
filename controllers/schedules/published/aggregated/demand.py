"""Buildings' electric load, and the dispatch of a total shift to them (mega-buildings 23–27, 61–64)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse

from .....core.arrays import Array, Indices
from .....models.components.building.building import Building
from ....milp.program import PlanningError
from ....planning.outlook import Outlook
from .reports import Report


@dataclass(frozen=True)
class Demand(Report):
    usual_kw: Array
    flexible_kw: Array
    """The part of it that is not critical."""
    down_kw: Array
    up_kw: Array
    periods: Indices
    owed_kw: float
    """What the shifts of the first window must add up to."""

    @classmethod
    def of(cls, building: Building, outlook: Outlook) -> Demand:
        usual_kw = building.demand_kw(outlook.series(building.name, "load_kw"), outlook.window)
        periods = building.shiftable.periods(outlook.site, outlook.window)
        down_kw, up_kw = building.shiftable.room_kw(usual_kw, periods)
        owed_kw = outlook.state(building.name)["owed_kwh"] / outlook.hours
        return cls(usual_kw, building.shiftable.share * usual_kw, down_kw, up_kw, periods, owed_kw)

    def after(self, shift_kw: Array) -> Demand:
        """With this shift made, and no more to come."""
        none = np.zeros(len(shift_kw))
        return Demand(
            self.usual_kw + shift_kw, self.flexible_kw + shift_kw, none, none, np.full(len(none), -1), 0
        )

    def windows(self) -> Iterator[tuple[Indices, float]]:
        """The steps of each window, and what the shifts in it add up to."""
        for period in np.unique(self.periods[self.periods >= 0]):
            inside = np.flatnonzero(self.periods == period)
            owed_kw = self.owed_kw * (period == self.periods[0])
            yield inside, float(np.clip(owed_kw, self.down_kw[inside].sum(), self.up_kw[inside].sum()))

    def searched(self, shares: Array) -> Array:
        """The shift by step and particle, from shares of its limits, made to keep each window's energy."""
        down_kw, up_kw = self.down_kw[:, None], self.up_kw[:, None]
        shift_kw = np.where(shares > 0, shares * up_kw, -shares * down_kw)
        for inside, due_kw in self.windows():
            missing_kw = due_kw - shift_kw[inside].sum(axis=0)
            room_kw = np.abs(np.where(missing_kw > 0, up_kw[inside], down_kw[inside]) - shift_kw[inside])
            shift_kw[inside] += missing_kw * room_kw / np.maximum(room_kw.sum(axis=0), 1e-12)
        return shift_kw


def dispatch_shift(total_kw: Array, buildings: Sequence[Demand]) -> Array:
    """Each building's shift, with its multiple of the usual load as near to the site's as it can be."""
    flexible_kw, down_kw, up_kw = np.array([(b.flexible_kw, b.down_kw, b.up_kw) for b in buildings]).swapaxes(
        0, 1
    )
    movable = up_kw > down_kw
    if movable.any(axis=1).sum() < 2:
        return np.asarray(total_kw * movable)
    owner, step = np.nonzero(movable)
    unit_kw = flexible_kw[movable]
    common = total_kw[step] / np.bincount(step, unit_kw)[step]
    sums = [(step == t, total_kw[t]) for t in np.unique(step)]
    for n, building in enumerate(buildings):
        sums += [((owner == n) & np.isin(step, inside), kw) for inside, kw in building.windows()]
    scale_kw, each = unit_kw.max(), sparse.eye_array(len(step), format="csc")
    rows = sparse.vstack(
        [sparse.csr_array([unit_kw * among / scale_kw for among, _ in sums]), each, -each], "csc"
    )
    limits = np.r_[[kw / scale_kw for _, kw in sums], up_kw[movable] / unit_kw, -down_kw[movable] / unit_kw]
    cones = [clarabel.ZeroConeT(len(sums)), clarabel.NonnegativeConeT(2 * len(step))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(each, -common, rows, limits, cones, settings).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise PlanningError(f"the load shift could not be dispatched to the buildings: {solution.status}")
    shift_kw = np.zeros(movable.shape)
    shift_kw[movable] = solution.x * unit_kw
    return np.asarray(np.clip(shift_kw, down_kw, up_kw))
