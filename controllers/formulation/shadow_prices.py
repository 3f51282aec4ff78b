"""Shadow prices: what one more kW or kWh of each limit is worth, from the duals at fixed integers.

No block says where its limits enter. It is built again with one limit moved a little, and nothing is solved:
by the envelope theorem, the cost changes as the duals weigh the bounds and rows that moved.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Indices
from ...core.cells import Rows, Tables
from ..milp.linear import (
    NONE,
    Linear,
    matrix_of,
)
from ..milp.model import Block
from ..milp.program import NOISE, Solution
from ..planning.outlook import Outlook
from .network_cuts import IMPORT_MARGIN
from .perturbation import moves
from .site_block import SiteBlock
from .site_model import SiteModel


class Optimum:
    """The solution of a model's program, with the duals of its bounds."""

    def __init__(self, model: SiteModel, solution: Solution) -> None:
        program, modelled = model.program, model.program.modelled
        self.x, self.duals = solution.x, solution.duals.copy()
        self.matrix, self.sides = program.matrix(), np.array([program.row_lower, program.row_upper])
        added = self.matrix[modelled : len(self.duals)] != 0
        # The hull of a pair only repeats its two bounds, so they take over its dual.
        hulls = (added.sum(axis=1) == 2) & (added[:, program.pairs.ravel()].sum(axis=1) == 2)
        self.duals[modelled + np.flatnonzero(hulls)] = 0
        reduced = program.cost - self.matrix[: len(self.duals)].T @ self.duals
        # A side of a pair that the search has closed is held by that, and not by its bound.
        self.reduced = reduced * (
            np.abs(self.x - np.where(reduced < 0, program.upper, program.lower)) < NOISE
        )


class SolvedDay(NamedTuple):
    """A site's model with its optimum. The `stochastic` schedule has one for each possible day."""

    model: SiteModel
    optimum: Optimum
    weight: float = 1.0
    """How much its cost counts in its program."""
    share: float = 1.0
    """How much its program counts in the result."""


def shadow_prices(days: Sequence[SolvedDay]) -> Tables:
    """The table, for `Plan.tables`."""
    worths: dict[tuple[str, str], float] = defaultdict(float)
    for day in days:
        for limit, worth in _of_connection(day):
            worths["grid", limit] += day.share * worth
    for part in ["grid", *days[0].model.outlook.site.components]:
        for alike in _alike(days, part):
            for limit, step, outlook in moves(alike[0].model.outlook, part):
                worths[part, limit] -= _change(alike, outlook, part) / step
    # The plans of a run overlap, so each counts for the share of its steps that is carried out.
    share = days[0].model.outlook.kept / len(days[0].model.outlook.window)
    columns: Rows = {
        "part": [part for part, _ in worths],
        "limit": [limit for _, limit in worths],
        "worth": [None if np.isnan(worth) else round(share * worth, 6) + 0.0 for worth in worths.values()],
    }
    return {"sensitivities": columns}


def _of_connection(day: SolvedDay) -> Iterator[tuple[str, float]]:
    site, meter = day.model.outlook.site, day.model.block.meter
    usable = 1 - IMPORT_MARGIN if site.network else 1.0
    for limit, power, share in (
        ("import_limit_kw", meter.bought, usable),
        ("export_limit_kw", meter.sold, 1),
    ):
        if getattr(site.grid, limit) is not None:
            duals = day.optimum.reduced[power.indices]
            worth = -share * float(np.minimum(duals, 0) @ day.model.outlook.connected)
            if power is meter.bought:  # what is kept free of the limit moves with it
                rows = np.r_[meter.margin.rows, meter.room]
                worth += float(np.abs(day.optimum.duals[rows]).sum())
            yield limit, worth


def _alike(days: Sequence[SolvedDay], part: str) -> list[list[SolvedDay]]:
    """Groups of days in which a part has the same block, so that one rebuilding serves them all."""
    groups = defaultdict(list)
    for n, day in enumerate(days):
        outlook = day.model.outlook
        if part == "grid" or not outlook.connected.all():
            groups[str(n)].append(day)
        else:
            weather = outlook.site.components[part].weather_needs() and outlook.day["weather"]
            own = outlook.day["components"][part], outlook.day["lots"].get(part)
            groups[repr((own, weather))].append(day)
    return list(groups.values())


def _change(days: Sequence[SolvedDay], outlook: Outlook, part: str) -> float:
    """Of the objective. It is NaN if the other outlook gives other variables or rows."""
    first, islanded = days[0].model, not outlook.connected.all()
    # Only the part is built, and in an island also the units that its rules tie together.
    left_out = {
        name: first.block.reaches[name]
        for name, other in outlook.site.components.items()
        if name != part and (other.agents or not islanded)
    }
    block = SiteBlock(Block(), outlook, left_out, first.block.carrier_nodes)

    def within(site: SiteBlock) -> Block:
        return site.root if islanded else site.root.children[f"of {part}"]

    new = within(block)
    try:
        places = [_twins(new, within(day.model.block)) for day in days]
    except _OtherShape:
        return np.nan
    moved, (columns, rows), old = new.model, places[0], first.program
    own_columns, own_rows = _twins(new, new)
    bounds = _gap(np.hstack(moved.bounds)[:, own_columns], np.array([old.lower, old.upper])[:, columns])
    sides = _gap(np.hstack(moved.sides)[:, own_rows], days[0].optimum.sides[:, rows])
    matrix = matrix_of(moved.bodies, moved.width)[own_rows][:, own_columns]
    matrix -= days[0].optimum.matrix[rows][:, columns]
    now, before = _shown(block, part), _shown(first.block, part)
    shown = matrix_of(now, moved.width)[:, own_columns] - matrix_of(before, len(old.lower))[:, columns]
    constants = np.concatenate([[], *(a.constants - b.constants for a, b in zip(now, before, strict=True))])

    change = 0.0
    for day, (columns, rows) in zip(days, places, strict=True):
        x, reduced, duals = day.optimum.x[columns], day.optimum.reduced[columns], day.optimum.duals[rows]
        own = reduced @ np.where(reduced > 0, *bounds) + duals @ (np.where(duals > 0, *sides) - matrix @ x)
        change += day.share * (own + _prices(day, part) @ (shown @ x + constants))
    return float(change)


def _shown(block: SiteBlock, part: str) -> list[Linear]:
    """What a part adds to the objective and to the balances."""
    if part == "grid":
        return []
    interface = block.interfaces[part]
    return [interface.cost, interface.p_kw, *interface.carriers.values()]


def _prices(day: SolvedDay, part: str) -> Array:
    """For each entry of `_shown`."""
    if part == "grid":
        return np.zeros(0)
    block = day.model.block
    nodes = [
        block.node_of[part],
        *(block.carrier_nodes[carrier] for carrier in block.interfaces[part].carriers),
    ]
    return np.asarray(np.r_[day.weight, day.optimum.duals[day.model.node_rows[nodes]].ravel()])


class _OtherShape(Exception):
    pass


def _twins(new: Block, old: Block) -> tuple[Indices, Indices]:
    """The columns and rows of `old` that `new` has too, in the order of `new`, but for the nodes' rows."""
    if not new.children.keys() <= old.children.keys():
        raise _OtherShape
    for mine, theirs in ((new.columns, old.columns), (new.rows, old.rows)):
        if [len(family.indices) for family in mine] != [len(family.indices) for family in theirs]:
            raise _OtherShape
    inner = [_twins(child, old.children[name]) for name, child in new.children.items() if name != "nodes"]
    columns = [*(family.indices for family in old.columns), *(columns for columns, _ in inner)]
    rows = [*(family.indices for family in old.rows), *(rows for _, rows in inner)]
    return np.concatenate([NONE.indices, *columns]), np.concatenate([NONE.indices, *rows])


def _gap(new: Array, old: Array) -> Array:
    return np.subtract(new, old, out=np.zeros(new.shape), where=np.isfinite(new) & np.isfinite(old))
