"""The load shift in a particle, and the dispatch of its total to buildings (mega-buildings 23–27, 61–64)."""

from __future__ import annotations

from collections.abc import Sequence

import clarabel
import numpy as np
from scipy import sparse

from .....core.arrays import Array
from ....milp.program import PlanningError
from ....planning.loads.demand import Demand


def searched_shift(demand: Demand, shares: Array) -> Array:
    """The shift by step and particle, from shares of its limits, made to keep each window's energy."""
    down_kw, up_kw = demand.down_kw[:, None], demand.up_kw[:, None]
    shift_kw = np.where(shares > 0, shares * up_kw, -shares * down_kw)
    for inside, due_kw in demand.windows:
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
        sums += [((owner == n) & np.isin(step, inside), kw) for inside, kw in building.windows]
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
