"""The cars of one lot over a horizon, as flat arrays with one slot for each car and step of its stay."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ....core.arrays import Array, Indices, Mask
from ....models.common.setpoints import CarPower
from ....models.ev.parking import Parking
from ....models.ev.taper import headroom_share
from ....models.ev.visits import Visits
from ..margins import charging_premium, crowded
from ..outlook import Outlook
from ..schedule import Reach, Schedule
from .goals import OVERSTATED, goals, is_overstated
from .orders import as_ordered

LOW_CARS = "cars below soc_min are charged at once, and not discharged"
AT_RISK = "with a price on putting off charging that is not on the bill"
RETURNING = "a vehicle is never planned to discharge so far that it comes back below soc_min"


def limit_carriers(lot: Parking) -> dict[str, float]:
    """A lot's shared limits, by the names under which the price rounds trade them like carriers."""
    limits = lot.shared_limits
    return {f"{lot.name}/{name}": kw for name, kw in zip(limits.names, limits.limit_kw.tolist(), strict=True)}


def _by_vehicle(visit: Indices, cars: Visits) -> tuple[Indices, Mask]:
    """An order in which each vehicle's visits follow one another, and which of them continue the last one."""
    if cars.previous is None:
        return np.arange(len(visit)), np.zeros(len(visit), dtype=bool)
    order = np.lexsort((cars.arrival_s, cars.column("vehicle")))
    previous = cars.previous[order]
    return order, (previous >= 0) & (previous == np.r_[-1, visit[order][:-1]][: len(order)])


def _within_limits(kw: Array, step: Indices, behind: Mask, limit_kw: Array, count: int) -> Array:
    """The most that slots with these ratings can draw together in each step, behind nested limits."""
    for n in np.argsort(behind.sum(axis=0), kind="stable"):
        total_kw = np.bincount(step, kw * behind[:, n], count)
        kw = kw * np.where(behind[:, n], np.minimum(limit_kw[n] / np.maximum(total_kw, 1e-12), 1)[step], 1)
    return np.bincount(step, kw, count).astype(float)


def _range_kwh(floor: Array, ceiling: Array, start: Array, returns: Mask, trip: Array) -> tuple[Array, Array]:
    """Limits that hold each car's start, whatever a returning vehicle has left with."""
    floor, ceiling = np.minimum(floor, start), np.maximum(ceiling, start)
    for n in np.flatnonzero(returns):
        floor[n], ceiling[n] = floor[n - 1] - trip[n], max(ceiling[n], ceiling[n - 1] - trip[n])
    return floor, ceiling


@dataclass(frozen=True)
class Fleet:
    """A lot's EVs for a planner. The arrays before `starts` are by car, and those after it by slot."""

    lot: Parking
    visit: Indices
    stays: Visits
    returns: Mask
    """Whether it is the vehicle of the car before it, back from a trip. It then starts with what is left."""
    trip_kwh: Array
    behind: Mask
    """A column for each of the `limits`, which tells whether it holds for the car."""
    start_kwh: Array
    floor_kwh: Array
    ceiling_kwh: Array
    due_kwh: Array
    short_per_kwh: Array
    wanted_kwh: Array
    later_per_kwh: Array
    """These four are its `Goals`."""
    last_step: Indices
    laxity_h: Array
    """How long it could wait, and still reach its target at full power."""
    starts: Indices
    """Car n has the slots from `starts[n]` up to `starts[n + 1]`."""
    car: Indices
    step: Indices
    charge_kw: Array
    discharge_kw: Array
    taper: Array
    """The most that a car gains, as a share of what it lacks of its capacity. With no taper it is zero."""
    path_kwh: Array
    """For a car below its floor, the fastest way back up. Each kWh behind it is penalised in each step."""
    premium: Array
    """What a plan adds to the price of charging, for the risk that this will not be possible after all."""

    limits: dict[str, float]
    """Those of the `limit_carriers` that these cars could pass."""
    reach: Reach
    caveats: list[str]

    @classmethod
    def of(cls, lot: Parking, outlook: Outlook, linked: bool = True) -> Fleet:
        """From the forecast of the lot's visits, and the measured charge of the cars that are there.

        Unless they are `linked`, a vehicle's visits are planned apart, each as if the last met its target.
        """
        visit, stays, start_kwh = outlook.expected_cars(lot)
        order, returns = _by_vehicle(visit, stays)
        visit, stays, start_kwh = visit[order], stays[order], start_kwh[order]
        window, step_s, count = outlook.window, outlook.site.step, len(outlook.window)
        first = np.clip(stays.arrival_s // step_s, window.first, window.stop).astype(int)
        stop = np.clip(np.ceil(stays.departure_s / step_s), first, window.stop).astype(int)
        lengths = np.where(stays.departure_s > stays.arrival_s, stop - first, 0)
        starts = np.r_[0, np.cumsum(lengths)]
        car = np.repeat(np.arange(len(visit)), lengths)
        step = np.arange(len(car)) - starts[car] + first[car]
        available, slots = outlook.available(lot.name), stays[car]
        # As in the plant, a vehicle rests for what is left of the step in which it ended its last visit.
        rested = ~returns[car] | (np.roll(stays.departure_s, 1)[car] <= step * step_s)
        share = slots.share_of(step * step_s, (step + 1) * step_s) * rested
        step -= window.first
        charge_kw, discharge_kw = (kw * share for kw in lot.ratings_kw(slots, available[step]))

        returns &= linked
        trip_kwh = stays.column("trip_kwh") * returns
        floor_kwh, ceiling_kwh = lot.limits_kwh(stays)
        low = start_kwh < floor_kwh - 1e-6
        discharge_kw = discharge_kw * ~low[car]
        gained = (
            np.r_[0, np.cumsum(charge_kw * outlook.connected[step])] * lot.charge_efficiency * outlook.hours
        )
        fastest_kwh = lot.after_full_power(slots, start_kwh[car], gained[1:] - gained[starts[car]])
        path_kwh = np.minimum(fastest_kwh, floor_kwh[car]) * (low | (returns & lot.v2g))[car]
        floor_kwh, ceiling_kwh = _range_kwh(floor_kwh, ceiling_kwh, start_kwh, returns, trip_kwh)
        taper = np.zeros(len(car))
        if lot.taper_soc is not None:
            rated_kwh, held = lot.stored_kw(charge_kw) * outlook.hours, bool(outlook.site.control.step)
            taper = headroom_share(rated_kwh, slots.capacity_kwh, lot.taper_soc, held)

        shared, most_kw = lot.shared_limits, np.maximum(charge_kw, discharge_kw)
        behind = shared.behind(stays.column("charge_point"))
        peaks_kw = [np.bincount(step, most_kw * own, count).max() for own in behind[car].T]
        binds = np.array(peaks_kw) > shared.limit_kw
        plugged_kw, giving_kw = (
            _within_limits(kw, step, behind[car], shared.limit_kw, count) for kw in (charge_kw, discharge_kw)
        )
        forming_kw = np.bincount(step, share * lot.ratings_kw(slots, available[step])[1], count)
        in_use = lot.in_use(np.bincount(step, minlength=count)) * available
        premium = charging_premium(slots, step, outlook)
        caveats = {
            LOW_CARS: low.any(),
            AT_RISK: premium.any(),
            OVERSTATED: is_overstated(lot, outlook),
            RETURNING: returns.any() and lot.v2g,
        }
        return cls(
            lot=lot,
            visit=visit,
            stays=stays,
            returns=returns,
            trip_kwh=trip_kwh,
            behind=behind[:, binds],
            start_kwh=start_kwh,
            floor_kwh=floor_kwh,
            ceiling_kwh=ceiling_kwh,
            **goals(lot, stays, lengths > 0, outlook)._asdict(),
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
            taper=taper,
            path_kwh=path_kwh,
            premium=premium,
            limits=dict(compress(limit_carriers(lot).items(), binds)),
            reach=Reach.of(count, -giving_kw, plugged_kw, forming_kw.astype(float), in_use),
            caveats=[caveat for caveat, holds in caveats.items() if holds],
        )

    def by_step(self, values: Array) -> Array:
        """The sum over the slots of each step."""
        return np.bincount(self.step, values, len(self.reach.low_kw)).astype(float)

    def behind_limits(self, p_kw: Array) -> Array:
        """For each of the `limits` and each step, the power that it carries."""
        each_kw = [self.by_step(p_kw * own) for own in self.behind[self.car].T]
        return np.reshape(each_kw, (len(self.limits), len(self.reach.low_kw)))

    def schedule(self, p_kw: Array, energy_kwh: Array, outlook: Outlook) -> Schedule:
        """From the power in each slot, and the energy at its end."""
        p_kw = as_ordered(self.lot, self.stays[self.car], p_kw, self.step, outlook)
        # A car that the next re-plan might stop again had better not start, unless power is scarce.
        waiting = bool(self.lot.least_kw and outlook.site.control.replans and not crowded(outlook))
        order = (
            np.lexsort((self.visit[self.car], self.step))
            if self.stays.vehicle is not None
            else np.argsort(self.step, kind="stable")
        )
        setpoints: list[CarPower] = []
        visits, energies = [], []
        for t, slots in enumerate(np.split(order, np.searchsorted(self.step[order], outlook.steps[1:]))):
            setpoints.append({"visit": self.visit[self.car[slots]].tolist(), "p_kw": p_kw[slots].tolist()})
            if waiting:
                setpoints[-1]["others_wait"] = True
            staying = slots[
                self.stays.departure_s[self.car[slots]] > (outlook.step + t + 1) * outlook.site.step
            ]
            visits.append(self.visit[self.car[staying]].tolist())
            energies.append(energy_kwh[staying].tolist())
        return Schedule({"set_car_kw": setpoints}, {"visit": visits, "energy_kwh": energies})
