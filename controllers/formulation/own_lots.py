"""Rounding the parking lots that have blocks in a site's program, as `schedules.rounding` does for agents."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.arrays import Array, Indices
from ..milp.linear import indices_of
from ..milp.search import Found, dive
from ..planning.ev.room import HOPEFUL, Room, is_cheap, rooms_for_rounding
from ..planning.stopping import StoppingRules
from .site_model import Rounding, SiteModel


def with_lots_rounded(
    model: SiteModel, relaxed: Found, duals: Array, stopping: StoppingRules
) -> tuple[Found, Rounding]:
    """The best plan of the site around the rounded schedules of its lots."""
    free = [name for name, own in model.block.interfaces.items() if own.rounded]
    if not free:
        return relaxed, Rounding(relaxed.objective, fitted=True)
    prices, start, x = model.prices(duals), relaxed, relaxed.solution.x.copy()
    tried: list[Found] = []
    with model.program.temporarily():
        while free:
            import_kw = model.power_kw("grid", start.solution.x)
            attempts = rooms_for_rounding(model.outlook, import_kw, {name: prices[name] for name in free})
            for rooms in attempts:
                columns, values = _rounded(model, start, rooms)
                x[columns] = values
                with model.program.temporarily():
                    tried += [found] if (found := _around(model, start, columns, values)) else []
                if found and is_cheap(found.objective, start.objective, stopping):
                    free = []
                    break
            half = (len(free) + 1) // 2
            bound, free = {name: attempts[HOPEFUL][name] for name in free[:half]}, free[half:]
            if not (free and (found := _around(model, start, *_rounded(model, start, bound)))):
                break
            start = found
    unfitted = replace(relaxed, solution=replace(relaxed.solution, x=x))
    return min(tried, key=lambda own: own.objective, default=unfitted), Rounding(
        relaxed.objective, bool(tried)
    )


def _rounded(model: SiteModel, start: Found, rooms: Mapping[str, Room]) -> tuple[Indices, Array]:
    """The columns of these lots, and their rounded values."""
    each = ((model.block.interfaces[name].rounded, room) for name, room in rooms.items())
    pairs = [pair for rounded, room in each if rounded for pair in rounded(start.solution.x, room)]
    return indices_of(variable for variable, _ in pairs), np.concatenate([values for _, values in pairs])


def _around(model: SiteModel, start: Found, columns: Indices, values: Array) -> Found | None:
    """Fix these columns, and plan all others again with the same commitment."""
    model.program.set_bounds(columns, values, values)
    found = dive(model.program, start.solution.x[model.program.integers], np.setdiff1d(start.closed, columns))
    return found and model.tidy(found)
