"""The parking agent. Its inner variables are the power of each car in each step of its stay."""

from collections.abc import Sequence
from math import isqrt
from typing import cast

import numpy as np

from ...core.arrays import Array, Indices
from ...models.common.setpoints import CarPower
from ...models.ev.parking import Parking
from ...models.ev.visits import Visits
from ..planning.loads.fleet import Fleet
from ..planning.outlook import Outlook
from ..planning.schedule import Schedule
from .agent import Agent, Recipe
from .solvers import cars, early_charging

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
            [
                fleet.start_kwh,
                fleet.floor_kwh,
                fleet.ceiling_kwh,
                fleet.due_kwh,
                fleet.wanted_kwh,
                fleet.later_per_kwh,
            ]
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
            fleet.premium / lot.charge_efficiency,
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
        worse = self._costs(p_kw)[1] > self._costs(fresh)[1] + 1e-6 * self._penalty
        return np.where(worse[fleet.car], fresh, p_kw)

    def _follow(self, p_kw: Array) -> tuple[Array, Array, Array]:
        change_kwh = self._lot.stored_kw(p_kw) * self._hours
        done, energy_kwh, final_kwh = cars.follow(self._fleet.starts, self._limits_kwh, change_kwh)
        return done, energy_kwh, final_kwh

    def _costs(self, p_kw: Array) -> tuple[Array, Array]:
        """By slot, the wear and the premium on charging. By car, the price of what it lacks."""
        fleet, (_, energy_kwh, final_kwh) = self._fleet, self._follow(p_kw)
        running = np.where(p_kw > 0, fleet.premium, -self._lot.wear_per_kwh) * p_kw * self._hours
        lag_kwh = np.bincount(fleet.car, np.maximum(fleet.path_kwh - energy_kwh, 0), len(final_kwh))
        lacking = self._penalty * (lag_kwh + np.maximum(fleet.due_kwh - final_kwh, 0))
        return running, lacking + fleet.later_per_kwh * np.maximum(fleet.wanted_kwh - final_kwh, 0)

    def totals(self, inner: Array) -> tuple[Array, Array]:
        """The cost of a group is that of running its cars, and of what they lack."""
        p_kw = np.bincount(self._cell, inner, self._groups * len(self._outlook.window))
        running, lacking = self._costs(inner)
        cost = np.bincount(self._slot_group, running, self._groups) + np.bincount(
            self._group, lacking, self._groups
        )
        return p_kw.reshape(self._groups, -1).astype(float), cost.astype(float)

    def later_cost(self, inner: Array) -> float:
        """That of the steps in the look-ahead, and of the cars that leave in it or after it."""
        (running, lacking), fleet, kept = self._costs(inner), self._fleet, self._outlook.kept
        return float(running[fleet.step >= kept].sum() + lacking[fleet.last_step >= kept].sum())

    def _by_laxity(self, p_kw: Array) -> Indices:
        """The cars that only charge, and are above their floor, with the most urgent first."""
        fleet, count = self._fleet, len(self._fleet.visit)
        bound = np.bincount(fleet.car, (p_kw < -RESTING_KW) | (fleet.path_kwh > 0), count) > 0
        order = np.argsort(fleet.laxity_h, kind="stable")
        return np.asarray(order[(~bound & (np.diff(fleet.starts) > 0))[order]])

    def brought_forward(self, inner: Array, more: Array, less: Array) -> Array:
        """Charging moves into the room that there is, and the most urgent cars get it first."""
        fleet = self._fleet
        order = self._by_laxity(inner)
        return np.asarray(
            early_charging.bring_forward(fleet.starts, fleet.step, order, fleet.charge_kw, inner, more, less)
        )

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
        """Each car's power, and its energy after each step. The most urgent cars are served first."""
        fleet, order = self._fleet, self._by_laxity(inner)
        here = order[fleet.step[fleet.starts[order]] == 0]
        inner = early_charging.least_laxity_first(fleet.starts, here, fleet.charge_kw, fleet.premium, inner)
        return self._fleet.schedule(inner, self._follow(inner)[1], self._outlook)


def _groups(stays: Visits) -> Indices:
    """Cars of similar arrival and departure. More groups need fewer rounds, but make the master larger."""
    count = len(stays)
    if count <= MOST_GROUPS:
        return np.arange(count)
    bands = isqrt(MOST_GROUPS)
    band = np.argsort(np.argsort(stays.arrival_s, kind="stable")) * bands // count
    return np.asarray(np.argsort(np.lexsort((stays.departure_s, band))) * MOST_GROUPS // count)
