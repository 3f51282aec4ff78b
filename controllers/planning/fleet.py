"""The cars of one lot over a horizon, as flat arrays with one slot for each car and step of its stay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, Indices
from ...models.common.setpoints import CarPower
from ...models.ev.parking import Parking
from ...models.ev.visits import Visits
from .outlook import Outlook
from .schedule import Reach, Schedule


def expected_cars(lot: Parking, outlook: Outlook) -> tuple[Indices, Visits, Array]:
    """The numbers, stays and energies of the visits that have not ended: measured, or else as forecast."""
    forecast, state = outlook.day["lots"][lot.name], outlook.state_of(lot)
    visit, cars = np.array(forecast["visit"], dtype=int), Visits.of(forecast["stays"])
    energy_kwh = cars.soc_arrival * cars.capacity_kwh
    _, expected, measured = np.intersect1d(visit, state["visit"], return_indices=True)
    energy_kwh[expected] = np.array(state["energy_kwh"])[measured]
    ahead = cars.departure_s > outlook.step * outlook.site.step
    return visit[ahead], cars[ahead], energy_kwh[ahead]


@dataclass(frozen=True)
class Fleet:
    """A lot's EVs for a planner. The arrays before `starts` are by car, and those after it by slot."""

    visit: Indices
    stays: Visits
    start_kwh: Array
    floor_kwh: Array
    ceiling_kwh: Array
    due_kwh: Array
    starts: Indices
    """Car n has the slots from `starts[n]` up to `starts[n + 1]`."""
    car: Indices
    step: Indices
    charge_kw: Array
    discharge_kw: Array
    path_kwh: Array
    """For a car below its floor, the fastest way back up. Each kWh behind it is penalised in each step."""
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
        return cls(
            visit=visit,
            stays=stays,
            start_kwh=start_kwh,
            floor_kwh=np.minimum(floor_kwh, start_kwh),
            ceiling_kwh=np.maximum(ceiling_kwh, start_kwh),
            due_kwh=stays.due_kwh(window.stop * step_s),
            starts=starts,
            car=car,
            step=step,
            charge_kw=charge_kw,
            discharge_kw=discharge_kw,
            path_kwh=path_kwh,
            reach=Reach.of(count, -giving_kw, plugged_kw, plugged_kw * lot.v2g, in_use),
            caveats=["cars below soc_min are charged at once, and not discharged"] if low.any() else [],
        )

    def schedule(self, p_kw: Array, energy_kwh: Array, outlook: Outlook) -> Schedule:
        """From the power in each slot, and the energy at its end."""
        if outlook.site.control.step:
            # The plant takes several steps for one of these, so it needs the power while the car is there.
            p_kw = p_kw * self.stays.max_kw[self.car] / np.maximum(self.charge_kw, 1e-9)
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
