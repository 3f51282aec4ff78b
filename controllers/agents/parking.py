"""The parking agent. Its inner variables are the power of each car in each step of its stay."""

from collections.abc import Sequence
from math import isqrt
from typing import cast

import numpy as np

from ...core.arrays import Array, Indices
from ...models.common.setpoints import CarPower
from ...models.ev.parking import Parking
from ...models.ev.visits import Visits
from ..planning.fleet import Fleet
from ..planning.outlook import Outlook
from ..planning.schedule import Schedule
from .agent import Agent, Recipe
from .solvers import cars

MOST_GROUPS = 30
RESTING_KW = 1e-7


class ParkingAgent(Agent):
    """Plans every car of a lot on its own, and reports them in groups of similar stays."""

    def __init__(self, lot: Parking, outlook: Outlook) -> None:
        super().__init__()
        fleet = self._fleet = Fleet.of(lot, outlook)
        self.reach, self.caveats = fleet.reach, fleet.caveats
        self._lot, self._outlook, self._hours = lot, outlook, outlook.hours
        self._penalty = outlook.site.penalties.ev_per_kwh
        self._limits_kwh = np.column_stack(
            [fleet.start_kwh, fleet.floor_kwh, fleet.ceiling_kwh, fleet.due_kwh]
        )
        self._up_kwh = fleet.charge_kw * lot.charge_efficiency * self._hours
        self._down_kwh = fleet.discharge_kw / lot.discharge_efficiency * self._hours
        self._group = _groups(fleet.stays)
        self._groups = int(self._group.max(initial=0)) + 1
        self._slot_group = self._group[fleet.car]
        self._cell = self._slot_group * len(outlook.window) + fleet.step

    def idle(self) -> Array:
        """No car charges."""
        return np.zeros(len(self._cell))

    def cheapest(self, prices: Array) -> tuple[Array, Recipe | None, float]:
        """Each car's exact answer. It is computed again when needed, since keeping it takes memory."""
        lot, fleet = self._lot, self._fleet
        per_kwh_stored = (
            prices / lot.charge_efficiency,
            (prices - lot.wear_per_kwh) * lot.discharge_efficiency,
        )
        problem = (fleet.starts, fleet.step, self._limits_kwh, self._up_kwh, self._down_kwh, fleet.path_kwh)

        def solve() -> tuple[Array, float]:
            change_kwh, bound = cars.cheapest(*problem, *per_kwh_stored, self._penalty)
            return lot.plug_kw(change_kwh / self._hours), bound

        p_kw, bound = solve()
        return p_kw, lambda: solve()[0], bound

    def following(self, earlier: Schedule, fresh: Array) -> Array | None:
        """A car that would miss its target by its earlier set-points takes its fresh schedule."""
        fleet, orders = self._fleet, cast(Sequence[CarPower], earlier.setpoints["set_car_kw"])
        cells = [np.array(order["visit"], dtype=int) * len(orders) + t for t, order in enumerate(orders)]
        _, slots, listed = np.intersect1d(
            fleet.visit[fleet.car] * len(orders) + fleet.step,
            np.concatenate(cells),
            True,
            return_indices=True,
        )
        p_kw = self.idle()
        p_kw[slots] = np.concatenate([order["p_kw"] for order in orders])[listed]
        p_kw = self.netted(np.clip(p_kw, -fleet.discharge_kw, fleet.charge_kw))
        worse = self._follow(p_kw)[2] > self._follow(fresh)[2] + 1e-6
        return np.where(worse[fleet.car], fresh, p_kw)

    def _follow(self, p_kw: Array) -> tuple[Array, Array, Array]:
        change_kwh = self._lot.stored_kw(p_kw) * self._hours
        done, energy_kwh, missed_kwh = cars.follow(
            self._fleet.starts, self._limits_kwh, self._fleet.path_kwh, change_kwh
        )
        return done, energy_kwh, missed_kwh

    def totals(self, inner: Array) -> tuple[Array, Array]:
        """The cost of a group is its wear, and the penalty on what its cars lack."""
        p_kw = np.bincount(self._cell, inner, self._groups * len(self._outlook.window))
        cost = self._penalty * np.bincount(self._group, self._follow(inner)[2], self._groups)
        if self._lot.wear_per_kwh:
            given_kw = np.bincount(self._slot_group, np.maximum(-inner, 0), self._groups)
            cost = cost + self._lot.wear_per_kwh * self._hours * given_kw
        return p_kw.reshape(self._groups, -1).astype(float), cost.astype(float)

    def weighted(self, inner: Array, weights: Array) -> Array:
        """Each car takes the weight of its group."""
        return np.asarray(inner * weights[self._slot_group])

    def netted(self, inner: Array) -> Array:
        """A car keeps its blended power, which loses less than its parts, until that would overfill it."""
        return np.asarray(self._lot.plug_kw(self._follow(inner)[0] / self._hours))

    def lock(self, inner: Array, resting_too: bool) -> None:
        """Forbids each car to discharge where it charges, and to charge where it discharges."""
        charging_only = inner >= -RESTING_KW if resting_too else inner > RESTING_KW
        self._up_kwh = np.where(inner < -RESTING_KW, 0.0, self._up_kwh)
        self._down_kwh = np.where(charging_only, 0.0, self._down_kwh)

    def schedule(self, inner: Array) -> Schedule:
        """Each car's power, and its energy after each step."""
        return self._fleet.schedule(inner, self._follow(inner)[1], self._outlook)


def _groups(stays: Visits) -> Indices:
    """Cars of similar arrival and departure. More groups need fewer rounds, but make the master larger."""
    count = len(stays)
    if count <= MOST_GROUPS:
        return np.arange(count)
    bands = isqrt(MOST_GROUPS)
    band = np.argsort(np.argsort(stays.arrival_s, kind="stable")) * bands // count
    return np.asarray(np.argsort(np.lexsort((stays.departure_s, band))) * MOST_GROUPS // count)
