"""Planning a building's electric load.

p[t] = demand[t] + shift[t] − shed[t] − critical_shed[t],   shed[t] ≤ share × demand[t] + shift[t]
Σ shift over a window = what is owed from before
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...models.common.offers import Draws
from ...models.components.building.building import Building
from ..milp.linear import (
    Linear,
    Variable,
)
from ..milp.model import Block
from ..planning.loads.demand import Demand
from ..planning.outlook import Outlook
from .interface import Interface, Margin


class ShiftedDemand(NamedTuple):
    """The variables of a demand, what it then draws, and the penalty for what is shed."""

    shift: Variable
    shed: Variable
    critical_shed: Variable
    p_kw: Linear
    cost: Linear


def demand_of(b: Block, demand: Demand, outlook: Outlook) -> ShiftedDemand:
    """Adds the variables and the constraints of one demand."""
    count, penalties = len(demand.kw), outlook.site.penalties
    shift, shed = b.variables(count, demand.down_kw, demand.up_kw), b.variables(count)
    critical_shed = b.variables(count, high=np.maximum(demand.kw - demand.flexible_kw, 0))
    b.at_most(shed - shift, np.maximum(demand.flexible_kw, 0))
    for steps, due_kw in demand.windows:
        b.equal(shift[steps].sum(), due_kw)
    cost = outlook.hours * (penalties.shed_per_kwh * shed + penalties.critical_per_kwh * critical_shed).sum()
    return ShiftedDemand(shift, shed, critical_shed, demand.kw + shift - shed - critical_shed, cost)


def block(b: Block, building: Building, outlook: Outlook) -> Interface:
    """The shift, and the two kinds of shed load at their penalties."""
    penalties, demand = outlook.site.penalties, Demand.of(building, outlook)
    shift, shed, critical_shed, p_kw, cost = demand_of(b, demand, outlook)

    def margins(x: Array) -> list[Margin]:
        return [
            Margin(most_kw - each.at(x), Draws(-1.0), price, sheds=each)
            for each, most_kw, price in (
                (shed, demand.flexible_kw + shift.at(x), penalties.shed_per_kwh),
                (critical_shed, demand.kw - demand.flexible_kw, penalties.critical_per_kwh),
            )
        ]

    return Interface(
        p_kw,
        cost,
        demand.reach,
        lambda x: demand.schedule(shift.at(x), shed.at(x) + critical_shed.at(x)),
        margins=margins,
    )
