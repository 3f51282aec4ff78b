"""The cars of one lot over a horizon, as flat arrays with one slot for each car and step of its stay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, Indices
from ....core.clock import HOUR_S
from ....models.common.setpoints import CarPower
from ....models.ev.parking import Parking
from ....models.ev.visits import Visits
from .. import edge
from ..margins import charging_premium, gone_by
from ..outlook import Outlook
from ..schedule import Reach, Schedule

LOW_CARS = "cars below soc_min are charged at once, and not discharged"
AT_RISK = "with a price on putting off charging that is not on the bill"


def expected_cars(lot: Parking, outlook: Outlook) -> tuple[Indices, Visits, Array]:
    """The numbers, stays and energies of the visits that have not ended: measured, or else as forecast."""
    forecast, state = outlook.day["lots"][lot.name], outlook.state_of(lot)
    visit, cars = np.array(forecast["visit"], dtype=int), Visits.of(forecast["stays"])
    energy_kwh = cars.soc_arrival * cars.capacity_kwh
    _, expected, measured = np.intersect1d(visit, state["visit"], return_indices=True)
    energy_kwh[expected] = np.array(state["energy_kwh"])[measured]
    from_s, to_s = outlook.step * outlook.site.step, outlook.window.stop * outlook.site.step
    ahead = (cars.departure_s > from_s) & (cars.arrival_s <= to_s)
    return visit[ahead], cars[ahead], energy_kwh[ahead]


def present_cars(lot: Parking, outlook: Outlook) -> tuple[Indices, Visits, Array]:
    """Those of the `expected_cars` that are there in this step."""
    visit, cars, energy_kwh = expected_cars(lot, outlook)
    here = cars.share_of(outlook.step * outlook.site.step, (outlook.step + 1) * outlook.site.step) > 0
    return visit[here], cars[here], energy_kwh[here]


def car_power(visit: Indices, cars: Visits, mean_kw: Array, outlook: Outlook) -> CarPower:
    """The set-point for these mean powers over this step."""
    return {"visit": visit.tolist(), "p_kw": _as_ordered(cars, mean_kw, np.array(0), outlook).tolist()}


def _as_ordered(cars: Visits, mean_kw: Array, step: Indices, outlook: Outlook) -> Array:
    """A plant that takes several steps for one of the controllers' needs the power while the car is there."""
    if not outlook.site.control.step:
        return mean_kw
    from_s = np.asarray((outlook.step + step) * outlook.site.step, dtype=float)
    return np.asarray(mean_kw / np.maximum(cars.share_of(from_s, from_s + outlook.site.step), 1e-9))


def _due_kwh(lot: Parking, stays: Visits, outlook: Outlook) -> Array:
    """What each car must hold when it leaves, or at the plan's edge if it stays on.

    At an open edge it may lag behind a straight course to its target, as long as full power can still get
    there.
    """
    edge_s = outlook.window.stop * outlook.site.step
    if not outlook.open_ended:
        return stays.due_kwh(edge_s)
    left_h = np.maximum(stays.departure_s - edge_s, 0) / HOUR_S
    last_chance_kwh = stays.soc_target * stays.capacity_kwh - left_h * stays.max_kw * lot.charge_efficiency
    lagging_kwh = stays.due_kwh(edge_s - outlook.site.control.lookahead / 2)
    return np.minimum(np.maximum(last_chance_kwh, lagging_kwh), stays.due_kwh(edge_s))


@dataclass(frozen=True)
class Fleet:
    """A lot's EVs for a planner. The arrays before `starts` are by car, and those after it by slot."""

    visit: Indices
    stays: Visits
    start_kwh: Array
    floor_kwh: Array
    ceiling_kwh: Array
    due_kwh: Array
    wanted_kwh: Array
    """The target of a car that stays past the edge."""
    later_per_kwh: Array
    """The price of each kWh below that: of charging it later, and of the risk that the car has left."""
    last_step: Indices
    laxity_h: Array
    """How long it could wait, and still reach its target at full power."""
    starts: Indices
    """Car n has the slots from `starts[n]` up to `starts[n + 1]`."""
    car: Indices
    step: Indices
    charge_kw: Array
    discharge_kw: Array
    path_kwh: Array
    """For a car below its floor, the fastest way back up. Each kWh behind it is penalised in each step."""
    premium: Array
    """What a plan adds to the price of charging, for the risk that this will not be possible after all."""

    reach: Reach
    caveats: list[str]

    @classmethod
    def of(cls, lot: Parking, outlook: Outlook) -> Fleet:
        """From the forecast of the lot's visits, and the measured charge of the cars that are there."""
        visit, stays, start_kwh = expected_cars(lot, outlook)
        window, step_s, count = outlook.window, outlook.site.step, len(outlook.window)
        first = np.clip(stays.arrival_s // step_s, window.first, window.stop).astype(int)
        stop = np.clip(np.ceil(stays.departure_s / step_s), first, window.stop).astype(int)
        lengths = np.where(stays.departure_s > stays.arrival_s, stop - first, 0)
        starts = np.r_[0, np.cumsum(lengths)]
        car = np.repeat(np.arange(len(visit)), lengths)
        step = np.arange(len(car)) - starts[car] + first[car]
        charge_kw = stays.max_kw[car] * stays[car].share_of(step * step_s, (step + 1) * step_s)
        step -= window.first
        available = outlook.available(lot.name)
        charge_kw = charge_kw * available[step]

        floor_kwh, ceiling_kwh = lot.limits_kwh(stays)
        low = start_kwh < floor_kwh - 1e-6
        discharge_kw = charge_kw * (lot.v2g & ~low[car])
        gained = (
            np.r_[0, np.cumsum(charge_kw * outlook.connected[step])] * lot.charge_efficiency * outlook.hours
        )
        path_kwh = np.minimum(start_kwh[car] + gained[1:] - gained[starts[car]], floor_kwh[car]) * low[car]
        plugged_kw, giving_kw = (
            np.bincount(step, kw, count).astype(float) for kw in (charge_kw, discharge_kw)
        )
        in_use = lot.in_use(np.bincount(step, minlength=count)) * available
        staying = (stays.departure_s > window.stop * step_s) & (lengths > 0)
        later_per_kwh = outlook.site.penalties.ev_per_kwh * gone_by(stays, np.array(count), outlook)
        if outlook.open_ended:
            later_per_kwh += edge.electricity(outlook).mean / lot.charge_efficiency
        return cls(
            visit=visit,
            stays=stays,
            start_kwh=start_kwh,
            floor_kwh=np.minimum(floor_kwh, start_kwh),
            ceiling_kwh=np.maximum(ceiling_kwh, start_kwh),
            due_kwh=_due_kwh(lot, stays, outlook),
            wanted_kwh=np.where(staying & (later_per_kwh > 0), stays.soc_target * stays.capacity_kwh, 0.0),
            later_per_kwh=later_per_kwh,
            last_step=np.where(
                stays.departure_s > window.stop * step_s, count, np.maximum(stop - window.first, 1)
            )
            - 1,
            laxity_h=lot.laxity_h(stays, start_kwh, window.first * step_s),
            starts=starts,
            car=car,
            step=step,
            charge_kw=charge_kw,
            discharge_kw=discharge_kw,
            path_kwh=path_kwh,
            premium=(premium := charging_premium(stays[car], step, outlook)),
            reach=Reach.of(count, -giving_kw, plugged_kw, plugged_kw * lot.v2g, in_use),
            caveats=[caveat for caveat, holds in ((LOW_CARS, low.any()), (AT_RISK, premium.any())) if holds],
        )

    def schedule(self, p_kw: Array, energy_kwh: Array, outlook: Outlook) -> Schedule:
        """From the power in each slot, and the energy at its end."""
        p_kw = _as_ordered(self.stays[self.car], p_kw, self.step, outlook)
        order = np.argsort(self.step, kind="stable")
        setpoints: list[CarPower] = []
        visits, energies = [], []
        for t, slots in enumerate(np.split(order, np.searchsorted(self.step[order], outlook.steps[1:]))):
            setpoints.append({"visit": self.visit[self.car[slots]].tolist(), "p_kw": p_kw[slots].tolist()})
            staying = slots[
                self.stays.departure_s[self.car[slots]] > (outlook.step + t + 1) * outlook.site.step
            ]
            visits.append(self.visit[self.car[staying]].tolist())
            energies.append(energy_kwh[staying].tolist())
        return Schedule({"set_car_kw": setpoints}, {"visit": visits, "energy_kwh": energies})
