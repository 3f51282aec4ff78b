"""A stand-in for an agent whose power is given: one that is silent, or that is not being asked."""

import numpy as np

from ...core.arrays import Array
from ..planning.outlook import Outlook
from ..planning.schedule import NO_SCHEDULE, Reach, Schedule
from .agent import Agent, Recipe


class HeldAgent(Agent):
    """Its inner variable is the share of its power that it gets. The rest is priced as shed load."""

    caveats = ()

    def __init__(self, p_kw: Array, carriers: list[str], outlook: Outlook) -> None:
        """`p_kw` has a row for electricity, and one for each of the `carriers`."""
        super().__init__()
        self.reach = Reach.of(len(outlook.window), np.minimum(p_kw[0], 0), np.maximum(p_kw[0], 0))
        self.carriers = carriers
        self._p_kw, self._hours = p_kw.ravel(), outlook.hours
        self._shed_cost = outlook.site.penalties.shed_per_kwh * outlook.hours * np.abs(self._p_kw)

    def idle(self) -> Array:
        """It gets none of its power."""
        return np.zeros(len(self._p_kw))

    def cheapest(self, prices: Array) -> tuple[Array, Recipe | None, float]:
        """It takes its power wherever that costs less than shedding it."""
        costs = prices * self._p_kw * self._hours
        return (
            np.where(costs <= self._shed_cost, 1.0, 0.0),
            None,
            float(np.minimum(costs, self._shed_cost).sum()),
        )

    def totals(self, inner: Array) -> tuple[Array, Array]:
        """One group, which pays for the share of its power that it does not get."""
        return np.array([inner * self._p_kw]), np.array([self._shed_cost @ (1 - inner)])

    def schedule(self, inner: Array) -> Schedule:
        """Nothing, since the orders of the agent that it stands for stay in force."""
        return NO_SCHEDULE
