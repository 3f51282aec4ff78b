"""The electrical agent of a building. Its inner variables are the shift, and the two kinds of shed load.

Flexible load costs its price or the penalty for shedding it, whichever is less. So within each window the
energy simply goes to the steps in which that is lowest.
"""

import numpy as np

from ...core.arrays import Array
from ...models.components.building.building import Building
from ..planning.loads.demand import Demand
from ..planning.outlook import Outlook
from ..planning.schedule import Schedule
from .agent import Agent, Recipe


class ElectricalAgent(Agent):
    """Shifts and sheds a building's electric load, with no solver."""

    caveats = ()

    def __init__(self, building: Building, outlook: Outlook) -> None:
        super().__init__()
        self._demand = Demand.of(building, outlook)
        self.reach, self._kept = self._demand.reach, outlook.kept
        penalties = outlook.site.penalties
        self._penalties = np.array([penalties.shed_per_kwh, penalties.critical_per_kwh])

    def idle(self) -> Array:
        """All load is shed, as at a price above every penalty."""
        return self.cheapest(np.full(len(self._demand.kw), 2 * self._penalties.max()))[0]

    def cheapest(self, prices: Array) -> tuple[Array, Recipe | None, float]:
        """Fills each window's cheapest steps first, and sheds where the price is above the penalty."""
        demand, shift_kw = self._demand, self._demand.down_kw.copy()
        for steps, due_kw in demand.windows:
            order = steps[np.argsort(np.minimum(prices[steps], self._penalties[0]), kind="stable")]
            room_kw = (demand.up_kw - demand.down_kw)[order]
            left_kw = due_kw - demand.down_kw[order].sum() - (np.cumsum(room_kw) - room_kw)
            shift_kw[order] += np.clip(left_kw, 0, room_kw)
        sheddable_kw = np.array([demand.flexible_kw + shift_kw, demand.kw - demand.flexible_kw])
        inner = np.vstack([shift_kw, sheddable_kw * (prices > self._penalties[:, None])])
        p_kw, cost = self.totals(inner)
        return inner, None, float(cost[0] + demand.hours * prices @ p_kw[0])

    def following(self, earlier: Schedule, fresh: Array) -> Array | None:
        """What a changed forecast leaves over or short is spread over the room that there is."""
        demand = self._demand
        shift_kw = np.clip(np.array(earlier.setpoints["set_shift_kw"]), demand.down_kw, demand.up_kw)
        for steps, due_kw in demand.windows:
            short_kw = due_kw - shift_kw[steps].sum()
            room_kw = ((demand.up_kw if short_kw > 0 else demand.down_kw) - shift_kw)[steps]
            shift_kw[steps] += room_kw * short_kw / (room_kw.sum() or 1.0)
        return np.vstack([shift_kw, np.zeros((2, len(shift_kw)))])

    def totals(self, inner: Array) -> tuple[Array, Array]:
        """One group, whose cost is the penalty for what it sheds."""
        p_kw = self._demand.kw + inner[0] - inner[1] - inner[2]
        return np.array([p_kw]), np.array([self._demand.hours * self._penalties @ inner[1:].sum(axis=1)])

    def later_cost(self, inner: Array) -> float:
        """The penalty for what it sheds in the look-ahead."""
        return float(self._demand.hours * self._penalties @ inner[1:, self._kept :].sum(axis=1))

    def schedule(self, inner: Array) -> Schedule:
        """The shift, and both kinds of shed load as one set-point."""
        return self._demand.schedule(inner[0], inner[1] + inner[2])
