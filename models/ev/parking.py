"""A parking lot for electric vehicles (EVs), in which every car is a battery of its own.

A car that draws P kW over a step of h hours, and is plugged in for a share f of it, holds E kWh:

    E' = E + h × charge_efficiency × P  while charging,    E' = E + h × P / discharge_efficiency  otherwise,
    |P| ≤ f × max_kw,    P ≥ 0 without v2g,    soc_min ≤ E / capacity_kwh ≤ soc_max,
    shortfall on departure = max(soc_target × capacity_kwh − E, 0)  in kWh.

Source: the cars of Thomas and Kotsakis (doi:10.5772/intechopen.94989, equations 12 to 18), on the storage
model of `components.storage`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Annotated, TypedDict, cast

import numpy as np
from pydantic import PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo

from ...core.arrays import Array, Indices, clipped
from ...core.clock import HOUR_S
from ...core.context import Context, Keys, context_of
from ...core.links import Json
from ...core.record import Count
from ..components.storage import ElectricStorage
from ..external.signals import Signals
from .arrivals import Arrivals, draw_visits
from .visits import NO_VISITS, Visits


def parse_visits(spec: object, context: Context, lot: Keys) -> Visits:
    """`lot` has its name, and as far as they are known its efficiency and limits."""
    if isinstance(spec, dict) and "file" in spec:
        visits = Visits.of(context.reader().visits(spec, lot))
    elif isinstance(spec, dict) and "arrival_s" in spec:
        visits = Visits.of(spec)
        if faults := visits.faults():
            raise ValueError("; ".join(f"visit {visit}: {rule}" for visit, rule in faults))
    else:
        many = isinstance(spec, list)
        groups = (
            TypeAdapter(list[Arrivals]).validate_python(spec) if many else [Arrivals.model_validate(spec)]
        )
        efficiency, name = cast(float, lot.get("charge_efficiency", 1.0)), str(lot.get("name", ""))
        visits = draw_visits(groups, context.clock, efficiency, context.seed, name)
    return visits[(visits.departure_s > 0) & (visits.arrival_s < context.clock.end_s)]


def _visits(spec: object, info: ValidationInfo) -> Visits:
    return parse_visits(spec, context_of(info), info.data)


class ParkingState(TypedDict):
    """The cars that are plugged in, by the numbers of their visits, and the energy that each holds."""

    visit: list[int]
    energy_kwh: list[float]


class Parking(ElectricStorage):
    """Charge points, and the cars that visit them. Efficiencies, limits and wear hold for every car."""

    setpoints = ("set_car_kw",)
    outputs = ("p_kw", "cars", "energy_kwh", "wear_cost", "ev_shortfall_kwh", "penalty")
    measurable = ("p_kw",)
    agents = ("ParkingAgent",)

    visits: Annotated[Visits, PlainValidator(_visits), PlainSerializer(Visits.dump)]
    """`{file: ...}`, or a group of visitors to draw from, or a list of such groups."""
    charge_points: Count | None = None
    """A car that finds all of them taken waits for one. By default there are enough."""
    v2g: bool = False
    """Whether cars may discharge. A lot with V2G and a car in it can hold up an island."""

    @cached_property
    def stays(self) -> Visits:
        """The visits, each from when it is plugged in."""
        return self.visits.queued(self.charge_points)

    @cached_property
    def _by_arrival(self) -> tuple[Indices, Array, Array]:
        """The order of the stays, their starts in it, and the latest departure so far."""
        order = np.argsort(self.stays.arrival_s, kind="stable")
        return order, self.stays.arrival_s[order], np.maximum.accumulate(self.stays.departure_s[order])

    def during(self, from_s: float, to_s: float) -> Indices:
        """The stays that end after `from_s` and begin by `to_s`, found without a look at all of them."""
        order, arrival_s, latest_s = self._by_arrival
        near = order[latest_s.searchsorted(from_s, "right") : arrival_s.searchsorted(to_s, "right")]
        return np.sort(near[self.stays.departure_s[near] > from_s])

    def signals(self) -> Signals:
        """A lot is told its total power, since no device knows the numbers of its visits."""
        return replace(super().signals(), setpoints=("set_p_kw",))

    def initial_state(self) -> ParkingState:
        """The cars that are plugged in. Any other holds the charge with which it arrives."""
        return {"visit": [], "energy_kwh": []}

    def blind(self) -> Json:
        """Its parameters with no visits, which reach a controller as a forecast."""
        known = self.model_dump(mode="json", exclude_none=True, exclude={"plant", "events", "visits"})
        return known | {"visits": NO_VISITS.dump()}

    def limits_kwh(self, cars: Visits) -> tuple[Array, Array]:
        """Each car's floor and ceiling. One that arrives above `soc_max` may be refilled to that."""
        return self.soc_min * cars.capacity_kwh, np.maximum(
            self.soc_max, cars.soc_arrival
        ) * cars.capacity_kwh

    def power_range(self, cars: Visits, energy_kwh: Array, from_s: float, to_s: float) -> tuple[Array, Array]:
        """Least and greatest mean power of each car over a step, for the part of it that the car is there."""
        hours = (to_s - from_s) / HOUR_S
        limit_kw = cars.max_kw * cars.share_of(from_s, to_s)
        floor, ceiling = self.limits_kwh(cars)
        low = clipped(self.plug_kw((floor - energy_kwh) / hours), -limit_kw if self.v2g else 0.0, 0.0)
        return low, clipped(self.plug_kw((ceiling - energy_kwh) / hours), 0.0, limit_kw)

    def missing_kwh(self, cars: Visits, energy_kwh: Array) -> Array:
        """What each car must still draw at the plug in order to reach its target."""
        return np.asarray(
            np.maximum(cars.soc_target * cars.capacity_kwh - energy_kwh, 0) / self.charge_efficiency
        )

    def laxity_h(self, cars: Visits, energy_kwh: Array, now_s: float) -> Array:
        """The time that each car has left, less the time that it needs at full power."""
        left_h = (cars.departure_s - np.maximum(cars.arrival_s, now_s)) / HOUR_S
        return np.asarray(left_h - self.missing_kwh(cars, energy_kwh) / np.maximum(cars.max_kw, 1e-9))

    def steady_kw(self, cars: Visits, energy_kwh: Array, from_s: float, to_s: float) -> Array:
        """Mean power over a step of charging at the one rate that reaches the target on departure."""
        left_h = np.maximum(cars.departure_s - np.maximum(cars.arrival_s, from_s), 1e-9) / HOUR_S
        rate_kw = np.minimum(self.missing_kwh(cars, energy_kwh) / left_h, cars.max_kw)
        return rate_kw * cars.share_of(from_s, to_s)

    def in_use(self, present: int | Indices) -> Array:
        """The share of the charge points that are taken. With no count of them, any car gives all."""
        return np.asarray(np.minimum(present / (self.charge_points or 1), 1.0))
