"""Planning a load:  p[t] = demand[t] − shed[t],  and the same for its heat and cooling.

The feed-in of a net meter is a demand below zero, which is cut only where the connection can force that.
"""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Array
from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.load import SHED, Load
from ..milp.linear import (
    NONE,
    summed,
)
from ..milp.model import Block
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface, Margin
from .tally import Tally


def _demand_kw(load: Load, outlook: Outlook) -> dict[str, Array]:
    return {field: outlook.series(load.name, field) * outlook.available(load.name) for field in SHED}


def block(b: Block, load: Load, outlook: Outlook) -> Interface:
    """What is shed of each carrier, at the load's own price."""
    demand_kw, count = _demand_kw(load, outlook), len(outlook.window)
    feed_in_kw = np.maximum(-demand_kw["p_kw"], 0)
    demand_kw["p_kw"] = demand_kw["p_kw"] + feed_in_kw
    price = load.shed_price(outlook.site.penalties)
    shed = {
        field: b.variables(count, high=kw) for field, kw in demand_kw.items() if field == "p_kw" or kw.any()
    }

    def read(x: Array) -> Schedule:
        ordered = {f: _ordered_kw(shed[f].at(x), demand_kw[f], outlook.series(load.name, f)) for f in shed}
        return Schedule({SHED[field]: kw.tolist() for field, kw in ordered.items()}, {})

    def margins(x: Array) -> list[Margin]:
        return [
            Margin(room_kw, Draws(**{field: -way}), way * price, sheds=each)
            for field, each in shed.items()
            for way, room_kw in ((1.0, demand_kw[field] - each.at(x)), (-1.0, each.at(x)))
        ]

    p_kw, heat_kw, cooling_kw = (demand_kw[field] - shed[field] if field in shed else NONE for field in SHED)
    cost = price * outlook.hours * summed(shed.values()).sum()
    reach, cuts = Reach.of(count, 0.0 - feed_in_kw, demand_kw["p_kw"]), []
    if feed_in_kw.any():
        is_limited = ~outlook.connected | (outlook.site.grid.export_limit_kw is not None)
        cuts = [b.variables(count, high=feed_in_kw * is_limited)]
        p_kw = p_kw - feed_in_kw + cuts[0]
    return Interface(p_kw, cost, reach, read, heat_kw, cooling_kw, wasted=cuts, margins=margins)


def _ordered_kw(shed_kw: Array, demand_kw: Array, whole_kw: Array) -> Array:
    """A load that is shed whole is told twice its forecast, before any derating. What the forecast missed of
    it would otherwise be served, while a more important load is shed."""
    return np.where((shed_kw > demand_kw - 1e-6) & (demand_kw > 0), 2 * whole_kw, shed_kw)


def kept_off(outlook: Outlook, given: Mapping[str, Setpoints]) -> dict[str, Setpoints]:
    """Orders for the loads that are believed to be out, and for which the plan has nothing to shed.

    One that returns by surprise would otherwise be served, while a more important load is shed.
    """
    loads = [part for part in outlook.site.components.values() if isinstance(part, Load)]
    prices = {load.name: load.shed_price(outlook.site.penalties) for load in loads}
    orders: dict[str, Setpoints] = {}
    for field, setpoint in SHED.items():
        dearest = max((p for name, p in prices.items() if given[name].get(setpoint, 0) > 1e-6), default=0)
        for name, price in prices.items():
            if price < dearest and outlook.available(name)[0] == 0:
                orders.setdefault(name, {})[setpoint] = 2 * max(float(outlook.series(name, field)[0]), 0.0)
    return orders


def turn(load: Load) -> float:
    """First, since it is the demand that the others serve."""
    return 0.0


def rule(load: Load, outlook: Outlook, tally: Tally) -> Setpoints:
    """Count its demand, and shed nothing. In a shortage the plant does that itself."""
    tally.add(Draws(*(float(kw[0]) for kw in _demand_kw(load, outlook).values())))
    return {}
