"""Planning a building's zones.

The exact step T' = A T + B heat is written as  B⁻¹ (T' − T) + K T = heat,  which is far sparser.

    heat[t] = free[t] + heating[t] − cooling[t],  heating or cooling
    low[t] ≤ T[t] + too_cold[t] − too_warm[t] ≤ high[t]
    cost = discomfort × (too_cold[t] + too_warm[t]) + tracking × (T[t] − set-point)²
           − edge worth × (T[end] − T[now])
"""

from dataclasses import replace

import numpy as np
from pyomo.core import ConstraintList

from ...core.arrays import Array
from ...models.common.offers import Draws
from ...models.components.building.building import Building
from ..milp.expressions import Block, Square, Values, Variable
from ..planning.loads.zones import ZoneHorizon
from ..planning.outlook import Outlook
from .interface import Interface, Margin
from .terms import dot, squared, variables

NEGLIGIBLE = 1e-7
"""Entries of B⁻¹ below this share of their row's diagonal are left out."""


def block(b: Block, building: Building, outlook: Outlook) -> Interface:
    """The zones' block, with the margins that a building offers its community."""
    horizon, price = ZoneHorizon.of(building, outlook), outlook.site.penalties.discomfort_per_kh
    size = horizon.lumps.size[: horizon.lumps.zones]

    def margins(values: Values) -> list[Margin]:
        """Heating and cooling give way at the rank that they have in the plant."""
        heating_kw, cooling_kw = (size @ values(v).reshape(len(size), -1) for v in (b.heating, b.cooling))
        return [
            Margin(building.electric_kw(heating_kw, cooling_kw), Draws(-1.0), price),
            Margin(heating_kw * building.district_heating, Draws(heat_kw=-1.0), price),
            Margin(cooling_kw * building.district_cooling, Draws(cooling_kw=-1.0), price),
        ]

    return replace(block_of(b, horizon), margins=margins)


def block_of(b: Block, horizon: ZoneHorizon) -> Interface:
    """The dynamics, the band and the cost of comfort, for each lump of zones and each step."""
    zones, count = horizon.heating_kw.shape
    # Variables run over the steps of one lump, then of the next.
    b.temp = variables(len(horizon.lumps.first) * count, -np.inf)
    b.heating = variables(zones * count, high=horizon.heating_kw.ravel())
    b.cooling = variables(zones * count, high=horizon.cooling_kw.ravel())
    b.too_cold, b.too_warm = variables(zones * count), variables(zones * count)
    _add_dynamics(b, horizon)
    low_c, high_c = horizon.low_c.tolist(), horizon.high_c.tolist()
    b.band = ConstraintList()
    for n, terms in enumerate(zip(b.temp.values(), b.too_cold.values(), b.too_warm.values(), strict=False)):
        b.band.add((low_c[n % count], dot([1, 1, -1], terms), high_c[n % count]))

    set_point_c = horizon.building.set_point_c or 0.0
    tracked = np.flatnonzero(horizon.tracking)
    cost = dot(
        np.repeat(horizon.discomfort, count).tolist() * 2, [*b.too_cold.values(), *b.too_warm.values()]
    )
    start_c, worth = horizon.start_c[horizon.lumps.first], horizon.edge_worth
    b.left, b.edge = variables(int(worth.any()), -np.inf), ConstraintList()
    for left in b.left.values():
        last_c = list(b.temp.values())[count - 1 :: count]
        b.edge.add(dot([*worth.tolist(), -1.0], [*last_c, left]) == float(worth @ start_c))
        cost -= left
    squares: list[Square] = []
    if len(tracked):
        tracking, squares = squared(b, [temp - set_point_c for temp in b.temp.values()], horizon.tracking)
        cost += tracking

    def under(hvac_kw: Array) -> list[tuple[Variable, Array]]:
        temp_c = horizon.course(hvac_kw)
        cold, warm = horizon.outside_band_k(temp_c)
        own = [(b.heating, np.maximum(hvac_kw, 0)), (b.cooling, np.maximum(-hvac_kw, 0))]
        own += [(b.temp, temp_c), (b.too_cold, cold), (b.too_warm, warm)]
        own += [(b.left, np.array([worth @ (temp_c[:, -1] - start_c)]))] if worth.any() else []
        own += [(b.base, temp_c.ravel()[tracked] - set_point_c)] if squares else []
        return [(variable, values.ravel()) for variable, values in own]

    heating, cooling = list(b.heating.values()), list(b.cooling.values())
    draw = np.r_[horizon.heating_draw, horizon.cooling_draw].tolist()
    both = np.flatnonzero(np.minimum(horizon.heating_kw, horizon.cooling_kw))
    building, size = horizon.building, horizon.lumps.size[:zones].tolist()
    return Interface(
        [dot(draw, heating[t::count] + cooling[t::count]) for t in range(count)],
        cost,
        horizon.reach,
        lambda values: horizon.schedule((values(b.heating) - values(b.cooling)).reshape(zones, count)),
        heat_kw=[dot(size, heating[t::count]) for t in range(count) if building.district_heating],
        cooling_kw=[dot(size, cooling[t::count]) for t in range(count) if building.district_cooling],
        exclusive=[(heating[n], cooling[n]) for n in both],
        defined=[
            *zip(b.temp.values(), b.dynamics.values(), strict=True),
            *zip(b.left.values(), b.edge.values(), strict=True),
        ],
        squares=squares,
        at_rest=lambda: under(np.zeros((zones, count))),
        following=lambda earlier: under(horizon.following(earlier)),
        caveats=horizon.caveats,
    )


def _add_dynamics(b: Block, horizon: ZoneHorizon) -> None:
    lumps, count = horizon.lumps, len(horizon.window)
    b_inverse = lumps.reduced(horizon.network.b_inverse)
    diagonal = np.repeat(b_inverse.diagonal(), np.diff(b_inverse.indptr))
    b_inverse.data[np.abs(b_inverse.data) < NEGLIGIBLE * diagonal] = 0
    b_inverse.eliminate_zeros()
    temp, heating, cooling = (list(v.values()) for v in (b.temp, b.heating, b.cooling))
    before = lumps.reduced(horizon.network.conductance) - b_inverse
    given_kw = horizon.free_kw[lumps.first]
    given_kw[:, 0] -= before @ horizon.start_c[lumps.first]
    b.dynamics = ConstraintList()
    for node in range(len(lumps.first)):
        now, last = b_inverse[[node]], before[[node]]
        offsets = np.r_[now.indices * count, last.indices * count - 1].tolist()
        weights = np.r_[now.data, last.data].tolist()
        for t, kw in enumerate(given_kw[node].tolist()):
            used, n = len(offsets) if t else now.nnz, node * count + t
            terms = [temp[offset + t] for offset in offsets[:used]]
            hvac = [heating[n], cooling[n]] if node < lumps.zones else []
            b.dynamics.add((kw, dot(weights[:used] + [-1, 1][: len(hvac)], terms + hvac), kw))
