"""Planning a boiler:  0 ≤ heat[t] ≤ rating."""

from ...models.common.offers import Draws
from ...models.common.setpoints import Setpoints
from ...models.components.boiler import Boiler
from ..milp.linear import (
    ZERO,
)
from ..milp.model import Block
from ..planning.outlook import Outlook
from ..planning.schedule import Reach, Schedule
from .interface import Interface, unit_margins
from .tally import Tally


def block(b: Block, boiler: Boiler, outlook: Outlook) -> Interface:
    """Its heat in each step, at the cost of its fuel."""
    count, most_kw = len(outlook.window), boiler.heat_max_kw * outlook.available(boiler.name)
    heat = b.variables(count, high=most_kw)
    return Interface(
        ZERO.repeated(count),
        boiler.cost_per_kwh * outlook.hours * heat.sum(),
        Reach.of(count, 0.0, 0.0),
        lambda x: Schedule({"set_heat_kw": (-heat.at(x)).tolist()}, {}),
        heat_kw=-heat,
        margins=lambda x: unit_margins(heat.at(x), most_kw, Draws(heat_kw=-1.0), boiler.cost_per_kwh),
    )


def turn(boiler: Boiler) -> float:
    """Last of all, and the cheapest first."""
    return 4.0 + boiler.cost_per_kwh


def rule(boiler: Boiler, outlook: Outlook, tally: Tally) -> Setpoints:
    """Cover the heat that is still wanted."""
    heat_kw = min(max(tally.heat_kw, 0.0), boiler.heat_max_kw * float(outlook.available(boiler.name)[0]))
    tally.heat_kw -= heat_kw
    return {"set_heat_kw": -heat_kw}
