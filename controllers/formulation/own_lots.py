"""Rounding the parking lots that have blocks in a site's program, as `schedules.rounding` does for agents."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array, Indices
from ..blocks.interface import RelaxedLot
from ..blocks.parking import rounded_lots
from ..milp.search import Found, dive
from ..planning.ev.room import HOPEFUL, Room, is_cheap, rooms_for_all, rooms_for_rounding
from ..planning.stopping import StoppingRules
from .site_model import Rounding, SiteModel


def with_lots_rounded(
    model: SiteModel, relaxed: Found, duals: Array, stopping: StoppingRules
) -> tuple[Found, Rounding]:
    """The best plan of the site around the rounded schedules of its lots."""
    lots = {name: own.relaxed for name, own in model.block.interfaces.items() if own.relaxed}
    free = list(lots)
    if not free:
        return relaxed, Rounding(relaxed.objective, fitted=True)
    prices, start, x = model.prices(duals), relaxed, relaxed.solution.x.copy()
    tried: list[Found] = []
    with model.program.temporarily():
        while free:
            plan = (
                model.outlook,
                model.power_kw("grid", start.solution.x),
                {name: prices[name] for name in free},
            )
            apart = [[([lots[name]], own[name]) for name in free] for own in rooms_for_rounding(*plan)]
            together = [[([lots[name] for name in free], room)] for room in rooms_for_all(*plan)]
            for groups in (apart[0], *together, *apart[1:]):
                columns, values = _rounded(model, start, groups)
                x[columns] = values
                with model.program.temporarily():
                    tried += [found] if (found := _around(model, start, columns, values)) else []
                if found and is_cheap(found.objective, start.objective, stopping):
                    free = []
                    break
            half = (len(free) + 1) // 2
            bound, free = apart[HOPEFUL][:half], free[half:]
            if not (free and (found := _around(model, start, *_rounded(model, start, bound)))):
                break
            start = found
    unfitted = replace(relaxed, solution=replace(relaxed.solution, x=x))
    return min(tried, key=lambda own: own.objective, default=unfitted), Rounding(
        relaxed.objective, bool(tried)
    )


def _rounded(
    model: SiteModel, start: Found, groups: Sequence[tuple[Sequence[RelaxedLot], Room]]
) -> tuple[Indices, Array]:
    """The columns of these groups of lots, and their values when each group is rounded in its room."""
    each = [rounded_lots(lots, start.solution.x, room, model.outlook) for lots, room in groups]
    return np.concatenate([columns for columns, _ in each]), np.concatenate([values for _, values in each])


def _around(model: SiteModel, start: Found, columns: Indices, values: Array) -> Found | None:
    """Fix these columns, and plan all others again with the same commitment."""
    model.program.set_bounds(columns, values, values)
    found = dive(model.program, start.solution.x[model.program.integers], np.setdiff1d(start.closed, columns))
    return found and model.tidy(found)
