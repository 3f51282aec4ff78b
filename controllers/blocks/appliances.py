"""Planning a building's electric load.

p[t] = demand[t] + shift[t] − shed[t] − critical_shed[t],   shed[t] ≤ share × demand[t] + shift[t]
Σ shift over a window = what is owed from before
"""

from pyomo.core import ConstraintList

from ...models.common.offers import Draws
from ...models.components.building.building import Building
from ..milp.expressions import Block, Values
from ..planning.loads.demand import Demand
from ..planning.outlook import Outlook
from .interface import Interface, Margin
from .terms import total, variables


def block(b: Block, building: Building, outlook: Outlook) -> Interface:
    """The shift, and the two kinds of shed load at their penalties."""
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
