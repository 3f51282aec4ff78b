"""Planning a building's electric load.

p[t] = demand[t] + shift[t] − shed[t] − critical_shed[t],   shed[t] ≤ share × demand[t] + shift[t]
Σ shift over a window = what is owed from before
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pyomo.core import ConstraintList

from ...core.arrays import Array, Indices
from ...models.common.offers import Draws
from ...models.components.building.building import Building
from ..planning.outlook import Outlook
from .interface import Block, Interface, Margin, Reach, Schedule, Values
from .terms import total, variables


@dataclass(frozen=True)
class Demand:
    """A building's load over a horizon, and how far it may be shifted."""

    kw: Array
    flexible_kw: Array
    down_kw: Array
    up_kw: Array
    windows: list[tuple[Indices, float]]
    """The steps of each, and what their shifts must add up to."""
    owed_kwh: float
    hours: float

    @classmethod
    def of(cls, building: Building, outlook: Outlook) -> Self:
        kw = building.demand_kw(outlook.series(building.name, "load_kw"), outlook.window)
        periods = building.shiftable.periods(outlook.site, outlook.window)
        down_kw, up_kw = building.shiftable.room_kw(kw, periods)
        owed_kwh, windows = outlook.state(building.name)["owed_kwh"], []
        for period in np.unique(periods[periods >= 0]):
            steps, owed_kw = (
                np.flatnonzero(periods == period),
                owed_kwh / outlook.hours * (period == periods[0]),
            )
            # A changed forecast can leave less room than is owed.
            windows.append((steps, float(np.clip(owed_kw, down_kw[steps].sum(), up_kw[steps].sum()))))
        return cls(kw, building.shiftable.share * kw, down_kw, up_kw, windows, owed_kwh, outlook.hours)

    @property
    def reach(self) -> Reach:
        return Reach.of(len(self.kw), 0.0, self.kw + self.up_kw)

    def schedule(self, shift_kw: Array, shed_kw: Array) -> Schedule:
        setpoints = {"set_shift_kw": shift_kw.tolist(), "set_shed_kw": shed_kw.tolist()}
        return Schedule(setpoints, {"owed_kwh": (self.owed_kwh - self.hours * np.cumsum(shift_kw)).tolist()})


def block(b: Block, building: Building, outlook: Outlook) -> Interface:
    count, hours, penalties = len(outlook.window), outlook.hours, outlook.site.penalties
    demand = Demand.of(building, outlook)
    demand_kw, flexible_kw = demand.kw, demand.flexible_kw
    b.shift = variables(count, demand.down_kw, demand.up_kw)
    b.shed, b.critical_shed = variables(count), variables(count, high=demand_kw - flexible_kw)
    b.rows = ConstraintList()
    for t, kw in enumerate(flexible_kw.tolist()):
        b.rows.add(b.shed[t] - b.shift[t] <= kw)
    for steps, due_kw in demand.windows:
        b.rows.add(sum(b.shift[t] for t in steps.tolist()) == due_kw)

    def margins(values: Values) -> list[Margin]:
        return [
            Margin(most_kw - values(shed), Draws(-1.0), price, sheds=shed)
            for shed, most_kw, price in (
                (b.shed, flexible_kw + values(b.shift), penalties.shed_per_kwh),
                (b.critical_shed, demand_kw - flexible_kw, penalties.critical_per_kwh),
            )
        ]

    return Interface(
        [kw + b.shift[t] - b.shed[t] - b.critical_shed[t] for t, kw in enumerate(demand_kw.tolist())],
        hours
        * (penalties.shed_per_kwh * total(b.shed) + penalties.critical_per_kwh * total(b.critical_shed)),
        demand.reach,
        lambda values: demand.schedule(values(b.shift), values(b.shed) + values(b.critical_shed)),
        margins=margins,
    )
