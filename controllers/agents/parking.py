"""The parking agent. Its inner variables are the power of each car in each step of its stay."""

from collections.abc import Iterator, Sequence
from math import isqrt
from typing import cast

import numpy as np

from ...core.arrays import Array, Indices
from ...models.common.setpoints import CarPower
from ...models.ev.parking import Parking
from ...models.ev.visits import Visits
from ..planning.ev.courses import Batteries, follow
from ..planning.ev.fleet import Fleet
from ..planning.ev.room import Room
from ..planning.messages import Request, Response
from ..planning.outlook import Outlook
from ..planning.price_rounds import CarPlans, SetCars, ShowCars
from ..planning.schedule import Schedule
from .agent import Agent, Recipe
from .solvers import cars, early_charging

MOST_GROUPS = 30
LEAST_GROUPS = 4
"""For the cars behind one panel."""
RESTING_KW = 1e-7


class ParkingAgent(Agent):
    """Plans every car of a lot on its own, and reports them in groups of similar stays.

    The limits that its cars share are its `carriers`, so the manager puts a price on each of them.
    """

    def __init__(self, lot: Parking, outlook: Outlook) -> None:
        super().__init__()
        fleet = self._fleet = Fleet.of(lot, outlook)
        self.reach, self.caveats, self.carriers = fleet.reach, fleet.caveats, list(fleet.limits)
        self._lot, self._outlook, self._hours = lot, outlook, outlook.hours
        self._penalty = outlook.site.penalties.ev_per_kwh
        self._batteries = Batteries.of(fleet)
        # Cars behind the same limits pay the same prices.
        self._circuits, self._circuit = fleet.behind[:1], np.zeros(len(fleet.visit), dtype=int)
        if fleet.limits:
            self._circuits, circuit = np.unique(fleet.behind, axis=0, return_inverse=True)
            self._circuit = circuit.ravel()
        self._priced = self._circuit[fleet.car] * len(outlook.window) + fleet.step
        self._up_kwh = fleet.charge_kw * lot.charge_efficiency * self._hours
        self._down_kwh = fleet.discharge_kw / lot.discharge_efficiency * self._hours
        self._group = self._grouped()
        self._groups = int(self._group.max(initial=0)) + 1
        self._slot_group = self._group[fleet.car]
        self._cell = self._slot_group * len(outlook.window) + fleet.step

    def _grouped(self) -> Indices:
        """No group spans two circuits, except that all visits of a vehicle are in that of its first."""
        fleet, group, count = self._fleet, np.zeros(len(self._circuit), dtype=int), 0
        for circuit in np.unique(self._circuit[~fleet.returns]):
            own = (self._circuit == circuit) & ~fleet.returns
            share = own.sum() / np.sum(~fleet.returns)
            group[own] = count + _groups(fleet.stays[own], max(round(MOST_GROUPS * share), LEAST_GROUPS))
            count = group[own].max() + 1
        return np.asarray(group[np.maximum.accumulate(np.arange(len(group)) * ~fleet.returns)])

    def idle(self) -> Array:
        """No car charges."""
        return np.zeros(len(self._cell))

    def cheapest(self, prices: Array) -> tuple[Array, Recipe | None, float]:
        """Each car's exact answer. It is computed again when needed, since keeping it takes memory."""
        lot, fleet = self._lot, self._fleet
        rows = prices.reshape(-1, len(self._outlook.window))
        prices = (rows[0] + self._circuits @ rows[1:]).ravel()
        per_kwh_stored = (
            prices / lot.charge_efficiency,
            (prices - lot.wear_per_kwh) * lot.discharge_efficiency,
        )
        problem = (self._batteries, self._priced, self._up_kwh, self._down_kwh, *per_kwh_stored)

        def solve() -> tuple[Array, float]:
            change_kwh, bound = cars.cheapest(*problem, fleet.premium / lot.charge_efficiency, self._penalty)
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
        vehicle = np.cumsum(~fleet.returns) - 1
        worse = np.bincount(vehicle, self._costs(p_kw)[1] - self._costs(fresh)[1]) > 1e-6 * self._penalty
        return np.where(worse[vehicle[fleet.car]], fresh, p_kw)

    def _follow(self, p_kw: Array) -> tuple[Array, Array, Array]:
        return follow(self._batteries, self._lot.stored_kw(p_kw) * self._hours)

    def _costs(self, p_kw: Array) -> tuple[Array, Array]:
        """By slot, the wear and the premium on charging. By car, the price of what it lacks."""
        fleet, (_, energy_kwh, final_kwh) = self._fleet, self._follow(p_kw)
        running = np.where(p_kw > 0, fleet.premium, -self._lot.wear_per_kwh) * p_kw * self._hours
        lag_kwh = np.maximum(fleet.path_kwh - energy_kwh, 0) * (fleet.path_kwh != 0)
        later_kwh = np.maximum(fleet.wanted_kwh - final_kwh, 0) * (fleet.wanted_kwh != 0)
        lacking = (
            fleet.short_per_kwh * np.maximum(fleet.due_kwh - final_kwh, 0) + fleet.later_per_kwh * later_kwh
        )
        return running, lacking + self._penalty * np.bincount(fleet.car, lag_kwh, len(final_kwh))

    def totals(self, inner: Array) -> tuple[Array, Array]:
        """The cost of a group is that of running its cars, and of what they lack."""
        fleet, cells = self._fleet, self._groups * len(self._outlook.window)
        drawn_kw = [inner, *(inner * fleet.behind[fleet.car, n] for n in range(len(self.carriers)))]
        p_kw = np.hstack([np.bincount(self._cell, kw, cells).reshape(self._groups, -1) for kw in drawn_kw])
        running, lacking = self._costs(inner)
        cost = np.bincount(self._slot_group, running, self._groups) + np.bincount(
            self._group, lacking, self._groups
        )
        return p_kw.astype(float), cost.astype(float)

    def later_cost(self, inner: Array) -> float:
        """That of the steps in the look-ahead, and of the cars that leave in it or after it."""
        (running, lacking), fleet, kept = self._costs(inner), self._fleet, self._outlook.kept
        return float(running[fleet.step >= kept].sum() + lacking[fleet.last_step >= kept].sum())

    def _queues(self, p_kw: Array) -> Iterator[Indices]:
        """For each circuit, the cars that only charge and are above their floor, the most urgent first."""
        fleet, count = self._fleet, len(self._fleet.visit)
        bound = np.bincount(fleet.car, (p_kw < -RESTING_KW) | (fleet.path_kwh > 0), count) > 0
        order = np.argsort(fleet.laxity_h, kind="stable")
        order = order[(~bound & (np.diff(fleet.starts) > 0))[order]]
        return (order[self._circuit[order] == circuit] for circuit in dict.fromkeys(self._circuit[order]))

    def _movable(self, p_kw: Array) -> tuple[Array, Array]:
        """The rating and the power of the slots that end below the taper. It does not mind their order."""
        fleet = self._fleet
        if self._lot.taper_soc is None:
            return fleet.charge_kw, p_kw
        free = self._follow(p_kw)[1] <= self._lot.taper_soc * fleet.stays.capacity_kwh[fleet.car]
        return fleet.charge_kw * free, p_kw * free

    def brought_forward(self, inner: Array, room: Room) -> Array:
        """Charging moves into the room that there is, and the most urgent cars get it first."""
        fleet, (most_kw, p_kw) = self._fleet, self._movable(inner)
        fixed_kw, limit_kw = inner - p_kw, np.array(list(fleet.limits.values()))[:, None]
        for queue in self._queues(inner):
            more, less, own = room.more.copy(), room.less.copy(), fleet.behind[queue[0]]
            moved_kw, load_kw = fleet.by_step(fixed_kw + p_kw - inner), fleet.behind_limits(fixed_kw + p_kw)
            more[0] = np.vstack([more[0] - np.maximum(moved_kw, 0), (limit_kw - load_kw)[own]]).min(axis=0)
            less[0] = np.vstack([less[0] + np.minimum(moved_kw, 0), (limit_kw + load_kw)[own]]).min(axis=0)
            p_kw = early_charging.bring_forward(fleet.starts, fleet.step, queue, most_kw, p_kw, more, less)
        return np.asarray(fixed_kw + p_kw)

    def _urgent_first(self, inner: Array) -> Array:
        fleet, (most_kw, p_kw) = self._fleet, self._movable(inner)
        fixed_kw = inner - p_kw
        for queue in self._queues(inner):
            here = queue[fleet.step[fleet.starts[queue]] == 0]
            p_kw = early_charging.least_laxity_first(fleet.starts, here, most_kw, fleet.premium, p_kw)
        return np.asarray(fixed_kw + p_kw)

    def answer(self, request: Request[Response]) -> Response:
        """It also lets the manager round its cars together with those of other lots."""
        if isinstance(request, ShowCars):
            return self._car_plans(self._recipes[request.id]())
        return self._propose(request.p_kw) if isinstance(request, SetCars) else super().answer(request)

    def _car_plans(self, inner: Array) -> CarPlans:
        from ..planning.ev.rounding import car_plans  # most lots need none of its compiled code

        return car_plans(self._fleet, self._urgent_first(inner), self._outlook)

    def rounded(self, inner: Array, room: Room) -> Array:
        """See `planning.ev.rounding`."""
        from ..planning.ev.rounding import rounded

        return rounded([self._car_plans(inner)], room, self._outlook)[0]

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
        p_kw = inner if self._lot.least_kw else self._urgent_first(inner)
        return self._fleet.schedule(p_kw, self._follow(p_kw)[1], self._outlook)


def _groups(stays: Visits, most: int) -> Indices:
    """Cars of similar arrival and departure. More groups need fewer rounds, but make the master larger."""
    count = len(stays)
    if count <= most:
        return np.arange(count)
    band = np.argsort(np.argsort(stays.arrival_s, kind="stable")) * isqrt(most) // count
    return np.asarray(np.argsort(np.lexsort((stays.departure_s, band))) * most // count)
