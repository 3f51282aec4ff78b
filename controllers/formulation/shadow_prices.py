"""Shadow prices: what one more kW or kWh of each limit is worth, from the duals at fixed integers.

No block says where its limits enter. It is built again with one limit moved a little, and nothing is solved:
by the envelope theorem, the cost changes as the duals weigh the bounds and rows that moved.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from ...core.arrays import Array, Indices, Sparse
from ...core.cells import Rows, Tables
from ..milp.expressions import Block, Equation, Expression, Variable
from ..milp.program import NOISE, Program, Solution, matrix_of
from ..planning.outlook import Outlook
from .network_cuts import IMPORT_MARGIN
from .perturbation import moves
from .site_block import SiteBlock
from .site_model import SiteModel


class Optimum:
    """The solution of a model's program, with the duals of its bounds."""

    def __init__(self, model: SiteModel, solution: Solution) -> None:
        program, modelled = model.program, model.block.m.model().nconstraints()
        self.x, self.duals = solution.x, solution.duals.copy()
        self.matrix, self.sides = _rows_of(program)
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
    with PauseGC():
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
    site, meter = day.model.outlook.site, day.model.block.m.grid
    usable = 1 - IMPORT_MARGIN if site.network else 1.0
    for limit, power, share in (
        ("import_limit_kw", meter.bought, usable),
        ("export_limit_kw", meter.sold, 1),
    ):
        if getattr(site.grid, limit) is not None:
            duals = day.optimum.reduced[day.model.program.columns(power.values())]
            worth = -share * float(np.minimum(duals, 0) @ day.model.outlook.connected)
            if power is meter.bought:  # what is kept free of the limit moves with it
                rows = day.model.program.rows([*meter.margin.rows.values(), *meter.room.values()])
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
    block = SiteBlock(pyo.ConcreteModel(), outlook, left_out, first.block.carrier_nodes)

    def within(site: SiteBlock) -> Block:
        return site.m if islanded else site.m.component(f"of {part}")

    new = within(block)
    try:
        places = [_twins(day.model.program, new, within(day.model.block)) for day in days]
    except _OtherShape:
        return np.nan
    moved, (columns, rows) = Program(new, 0.0), places[0]
    own_columns, own_rows = _twins(moved, new, new)
    matrix, sides = _rows_of(moved)
    bounds = _gap(_bounds(moved)[:, own_columns], _bounds(first.program)[:, columns])
    sides = _gap(sides[:, own_rows], days[0].optimum.sides[:, rows])
    matrix = matrix[own_rows][:, own_columns] - days[0].optimum.matrix[rows][:, columns]
    now, before = moved.matrix(_shown(block, part)), first.program.matrix(_shown(first.block, part))
    shown, constants = now[0][:, own_columns] - before[0][:, columns], now[1] - before[1]

    change = 0.0
    for day, (columns, rows) in zip(days, places, strict=True):
        x, reduced, duals = day.optimum.x[columns], day.optimum.reduced[columns], day.optimum.duals[rows]
        own = reduced @ np.where(reduced > 0, *bounds) + duals @ (np.where(duals > 0, *sides) - matrix @ x)
        change += day.share * (own + _prices(day, part) @ (shown @ x + constants))
    return float(change)


def _shown(block: SiteBlock, part: str) -> list[Expression]:
    """What a part adds to the objective and to the balances."""
    if part == "grid":
        return []
    interface = block.interfaces[part]
    return [interface.cost, *interface.p_kw, *(kw for drawn in interface.carriers.values() for kw in drawn)]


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


def _twins(program: Program, new: Block, old: Block) -> tuple[Indices, Indices]:
    """The columns and rows of `old` that `new` has too, in the order of `new`, but for the nodes' rows."""

    def walk(new: Block, old: Block, kind: type) -> Iterator[Variable | Equation]:
        for component in new.component_objects((kind, pyo.Block), descend_into=False):
            twin = old.component(component.local_name)
            if twin is None or len(twin) != len(component):
                raise _OtherShape
            if component.ctype is pyo.Block:
                for index, child in component.items():
                    yield from walk(child, twin[index], kind)
            elif component.local_name != "at_node":
                yield from twin.values()

    return program.columns(walk(new, old, pyo.Var)), program.rows(walk(new, old, pyo.Constraint))


def _rows_of(program: Program) -> tuple[Sparse, Array]:
    lp = program.highs.getLp()
    return matrix_of(lp), np.array([lp.row_lower_, lp.row_upper_])


def _bounds(program: Program) -> Array:
    return np.array([program.lower, program.upper])


def _gap(new: Array, old: Array) -> Array:
    return np.subtract(new, old, out=np.zeros(new.shape), where=np.isfinite(new) & np.isfinite(old))
