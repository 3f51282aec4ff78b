"""A parking lot, in which every car is a battery of its own."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, TypeAdapter, ValidationInfo

from ...core.arrays import Array, Indices
from ...core.clock import HOUR_S, Clock, Window
from ...core.context import Context, context_of
from ...core.links import Json
from ...core.record import Count
from ..components.storage import Storage
from .arrivals import Arrivals, draw_visits
from .visits import NO_VISITS, Visits

if TYPE_CHECKING:
    from ..forecast.error_model import ErrorModel


def parse_visits(spec: Any, context: Context, lot: Json) -> Visits:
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
        efficiency, name = lot.get("charge_efficiency", 1.0), lot.get("name", "")
        visits = draw_visits(groups, context.clock, efficiency, context.seed, name)
    return visits[(visits.departure_s > 0) & (visits.arrival_s < context.clock.end_s)]


def _visits(spec: Any, info: ValidationInfo) -> Visits:
    return parse_visits(spec, context_of(info), info.data)


class Parking(Storage):
    """Charge points, and the cars that visit them. Efficiencies, limits and wear hold for every car."""

    setpoints = ("set_car_kw",)
    outputs = ("p_kw", "cars", "energy_kwh", "wear_cost", "ev_shortfall_kwh", "penalty")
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
        near = order[np.searchsorted(latest_s, from_s, "right") : np.searchsorted(arrival_s, to_s, "right")]
        return np.sort(near[self.stays.departure_s[near] > from_s])

    def initial_state(self) -> Json:
        """The cars that are plugged in. Any other holds the charge with which it arrives."""
        return {"visit": [], "energy_kwh": []}

    def blind(self) -> Json:
        known = self.model_dump(mode="json", exclude_none=True, exclude={"plant", "events", "visits"})
        return known | {"visits": NO_VISITS.dump()}

    def foresee(self, errors: ErrorModel, window: Window, clock: Clock) -> Json:
        from_s, to_s = window.first * clock.step, window.stop * clock.step
        visit = self.during(from_s, to_s + 6 * errors.size("arrival"))
        visit = errors.announced(self.stays, visit, from_s, self.name)
        if (stand_ins := errors.stand_ins(self.stays, self.name, from_s)) is None:
            stand_ins = NO_VISITS
        else:
            visit = visit[self.stays.arrival_s[visit] < max(from_s, 1e-9)]
        stays = Visits.joined(errors.visits(self.stays, visit, from_s, self.name), stand_ins)
        # No real visit has a negative number, so the plant ignores what is planned for a stand-in.
        visit, ahead = np.r_[visit, -1 - np.arange(len(stand_ins))], stays.arrival_s <= to_s
        return {"visit": visit[ahead].tolist(), "stays": stays[ahead].dump()}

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
        low = np.clip(self.plug_kw((floor - energy_kwh) / hours), -limit_kw if self.v2g else 0.0, 0.0)
        return low, np.clip(self.plug_kw((ceiling - energy_kwh) / hours), 0.0, limit_kw)

    def steady_kw(self, cars: Visits, energy_kwh: Array, from_s: float, to_s: float) -> Array:
        """Mean power over a step of charging at the one rate that reaches the target on departure."""
        left_h = np.maximum(cars.departure_s - np.maximum(cars.arrival_s, from_s), 1e-9) / HOUR_S
        missing_kwh = np.maximum(cars.soc_target * cars.capacity_kwh - energy_kwh, 0)
        rate_kw = np.minimum(missing_kwh / self.charge_efficiency / left_h, cars.max_kw)
        return rate_kw * cars.share_of(from_s, to_s)

    def in_use(self, present: Any) -> Any:
        """The share of the charge points that are taken. With no count of them, any car gives all."""
        return np.minimum(present / (self.charge_points or 1), 1.0)
