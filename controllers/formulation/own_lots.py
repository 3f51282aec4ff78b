"""Rounding the parking lots that have blocks in a site's program, as `schedules.rounding` does for agents."""

from collections.abc import Iterator, Mapping, Sequence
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
    free = [name for name, own in model.block.interfaces.items() if own.relaxed]
    if not free:
        return relaxed, Rounding(relaxed.objective, fitted=True)
    prices, start, x = model.prices(duals), relaxed, relaxed.solution.x.copy()
    tried: list[Found] = []
    with model.program.temporarily():
        while free:
            own_prices = {name: prices[name] for name in free}
            apart = rooms_for_rounding(model.outlook, model.power_kw("grid", start.solution.x), own_prices)
            for columns, values in _attempts(model, start.solution.x, own_prices, apart):
                x[columns] = values
                with model.program.temporarily():
                    tried += [found] if (found := _around(model, start, columns, values)) else []
                if found and is_cheap(found.objective, start.objective, stopping):
                    free = []
                    break
            half = (len(free) + 1) // 2
            bound, free = {name: apart[HOPEFUL][name] for name in free[:half]}, free[half:]
            if not (free and (found := _around(model, start, *_apart(model, start.solution.x, bound)))):
                break
            if any(own.objective <= found.objective for own in tried):
                break
            start = found
    unfitted = replace(relaxed, solution=replace(relaxed.solution, x=x))
    return min(tried, key=lambda own: own.objective, default=unfitted), Rounding(
        relaxed.objective, bool(tried)
    )


def _attempts(
    model: SiteModel, x: Array, prices: Mapping[str, Array], apart: Sequence[Mapping[str, Room]]
) -> Iterator[tuple[Indices, Array]]:
    """The columns of the lots that have `prices`, with their values in each attempt at rounding."""
    yield _apart(model, x, apart[0])
    if len(prices) > 1:
        lots, network = [_lot(model, name) for name in prices], model.network_room(x, prices)
        for room, within in rooms_for_all(model.outlook, model.power_kw("grid", x), prices, network):
            yield rounded_lots(lots, x, room, model.outlook, within)
    yield from (_apart(model, x, rooms) for rooms in apart[1:])


def _apart(model: SiteModel, x: Array, rooms: Mapping[str, Room]) -> tuple[Indices, Array]:
    each = [rounded_lots([_lot(model, name)], x, room, model.outlook) for name, room in rooms.items()]
    return np.concatenate([columns for columns, _ in each]), np.concatenate([values for _, values in each])


def _lot(model: SiteModel, name: str) -> RelaxedLot:
    lot = model.block.interfaces[name].relaxed
    assert lot
    return lot


def _around(model: SiteModel, start: Found, columns: Indices, values: Array) -> Found | None:
    """Fix these columns, and plan all others again with the same commitment."""
    model.program.set_bounds(columns, values, values)
    found = dive(model.program, start.solution.x[model.program.integers], np.setdiff1d(start.closed, columns))
    return found and model.tidy(found)
