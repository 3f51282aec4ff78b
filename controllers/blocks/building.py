"""Planning a building, which is its zones and its electric load, and its PI thermostats for the baseline."""

import numpy as np
from pyomo.core import Block as PyomoBlock

from ...core.clock import HOUR_S, Window, whole_steps
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.building.building import Building
from ..milp.expressions import Block
from ..planning.outlook import Outlook
from . import appliances, zones
from .interface import Interface
from .tally import Tally

MARGIN_K = 1.0
"""How far inside the band the baseline's set-points lie."""
WARM_UP_S = 2 * HOUR_S
PROPORTIONAL, INTEGRAL = 0.6, 0.3
"""The gains, as shares of the power that would close the error within one step."""


def block(b: Block, building: Building, outlook: Outlook) -> Interface:
    """The blocks of its zones and of its electric load, as one."""
    b.zones, b.appliances = PyomoBlock(), PyomoBlock()
    return zones.block(b.zones, building, outlook).plus(appliances.block(b.appliances, building, outlook))


def turn(building: Building) -> float:
    """With the other demand, before anything that supplies it."""
    return 0.0


def rule(building: Building, outlook: Outlook, tally: Tally) -> Setpoints:
    """One PI loop heats each zone and another cools it. They start before the occupants arrive."""
    site, network = outlook.site, building.network(outlook.hours)
    soon = Window(outlook.step, min(outlook.step + 1 + whole_steps(WARM_UP_S, site.step), site.steps))
    lows, highs = building.band_c(soon)
    low_c, high_c = (lows.max(), highs.min()) if lows.max() <= highs.min() else (lows[0], highs[0])
    margin_k = min(MARGIN_K, (high_c - low_c) / 2)
    air_c = np.array(outlook.state_of(building)["temp_c"][: network.zones])
    heat_to_c, cool_to_c = low_c + margin_k, high_c - margin_k
    held_c = site.control.baseline_c
    if held_c is None and building.tracking_price(soon).any():
        held_c = building.set_point_c
    if held_c is not None:
        heat_to_c = cool_to_c = np.clip(held_c, low_c, high_c)
    error_kw = np.array([heat_to_c - air_c, air_c - cool_to_c]) / network.response.sum(axis=1)
    limits_kw = np.array([network.heating_kw, network.cooling_kw]) * outlook.available(building.name)[0]
    integral_kw = np.clip(tally.memory.get(building.name, 0.0) + INTEGRAL * error_kw, 0, limits_kw)
    tally.memory[building.name] = integral_kw
    heating_kw, cooling_kw = np.clip(PROPORTIONAL * error_kw + integral_kw, 0, limits_kw)
    hvac_kw = heating_kw - cooling_kw
    demand_kw = building.demand_kw(outlook.series(building.name, "load_kw"), outlook.window)[0]
    tally.add(Draws(float(demand_kw + building.hvac_draw_kw(hvac_kw)), *building.district_kw(hvac_kw)))
    return {"set_hvac_kw": hvac_kw.tolist(), "set_min_c": float(lows[0]), "set_max_c": float(highs[0])}
