"""The visits to a parking lot, as columns."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Array, Floats, Indices, Mask, Texts

MAX_VISITS = 5_000_000
REQUIRED = ("arrival_s", "departure_s", "capacity_kwh", "soc_arrival", "soc_target", "max_kw")
NAMES = ("charge_point", "vehicle")
_SAME_AS = {"stated_departure_s": "departure_s", "stated_soc": "soc_target", "max_discharge_kw": "max_kw"}
_BLANK: dict[str, str | float] = {"charge_point": "", "vehicle": "", "trip_kwh": 0.0, "previous": -1}
Columns = dict[str, list[Any]]
"""A list of numbers for each field of `Visits`, or of texts for those that are names."""


@dataclass(frozen=True, eq=False)
class Visits:
    """One entry a visit. Times are seconds from the run's start, and may lie outside the run."""

    arrival_s: Array
    departure_s: Array
    capacity_kwh: Array
    soc_arrival: Array
    soc_target: Array
    max_kw: Array
    max_discharge_kw: Array | None = None
    stated_departure_s: Array | None = None
    """When the driver said that the car would leave."""
    stated_soc: Array | None = None
    """What the driver asked for. If that is above `soc_target`, the car stops charging at `soc_target`."""
    charge_point: Texts | None = None
    vehicle: Texts | None = None
    """Visits with the same name are those of one car. An empty name belongs to none."""
    trip_kwh: Array | None = None
    """What the vehicle has used since its last visit."""
    previous: Indices | None = None
    """The number of the visit whose charge carries over to this one, or -1. See `linked`."""

    @classmethod
    def of(cls, columns: Mapping[str, object]) -> Visits:
        """Visits from a list for each field."""
        if not set(REQUIRED) <= columns.keys() <= cls.__dataclass_fields__.keys():
            others = [name for name in cls.__dataclass_fields__ if name not in (*REQUIRED, "previous")]
            raise ValueError(f"expected the columns {', '.join(REQUIRED)}, and any of {', '.join(others)}")
        types = dict.fromkeys(NAMES, str) | {"previous": int}
        try:
            arrays = {name: np.array(own, dtype=types.get(name, float)) for name, own in columns.items()}
        except (TypeError, ValueError):
            arrays = {}
        if {own.shape for own in arrays.values()} != {(arrays.get("max_kw", np.zeros(0)).size,)}:
            raise ValueError("expected equally long lists of numbers")
        return cls(**arrays)

    @property
    def columns(self) -> dict[str, Any]:
        """The arrays of the fields that it has."""
        return {name: column for name, column in vars(self).items() if column is not None}

    def column(self, name: str) -> Any:
        """The array of a field. If it has none, the values that mean the same."""
        if (own := getattr(self, name)) is not None:
            return own
        return getattr(self, _SAME_AS[name]) if name in _SAME_AS else np.full(len(self), _BLANK[name])

    def __len__(self) -> int:
        return len(self.arrival_s)

    def __getitem__(self, which: Indices | Mask) -> Visits:
        return Visits(**{name: column[which] for name, column in self.columns.items()})

    @classmethod
    def joined(cls, *parts: Visits) -> Visits:
        """The visits of several tables, one table after the other."""
        names = {name for part in parts for name in part.columns}
        return cls(**{name: np.concatenate([part.column(name) for part in parts]) for name in names})

    def later(self, seconds: Floats) -> Visits:
        """The same visits, moved in time."""
        return replace(self, **{key: at + seconds for key, at in self.columns.items() if key.endswith("_s")})

    def dump(self) -> Columns:
        """A list for each field, as `of` takes them."""
        return {name: column.tolist() for name, column in self.columns.items()}

    def faults(self) -> list[tuple[int, str]]:
        """For each rule that is broken, the first visit that breaks it."""
        return [(int(np.argmax(broken)), rule) for rule, broken in self.broken().items() if broken.any()]

    def broken(self) -> dict[str, Mask]:
        """Each rule, with the visits that break it."""
        numbers = [column for name, column in self.columns.items() if name not in NAMES]
        latest_s = np.maximum(self.departure_s, np.abs(self.column("stated_departure_s")))
        rules = {
            "a value is not a finite number": np.asarray(~np.isfinite(numbers).all(axis=0)),
            "a time is centuries from the run": np.maximum(-self.arrival_s, latest_s) > 1e10,
            "the departure is not after the arrival": self.departure_s <= self.arrival_s,
            "capacity_kwh must be above 0": self.capacity_kwh <= 0,
            "soc_arrival must be from 0 to 1": (self.soc_arrival < 0) | (self.soc_arrival > 1),
            "soc_target must be from 0 to 1": (self.soc_target < 0) | (self.soc_target > 1),
        }
        for name in ("max_kw", "max_discharge_kw", "trip_kwh"):
            if name in self.columns:
                rules[f"{name} must be at least 0"] = self.column(name) < 0
        if (stated := self.stated_soc) is not None:
            rules["stated_soc must be from soc_target to 1"] = (stated < self.soc_target) | (stated > 1)
        if self.vehicle is not None:
            last = self.last_of_vehicle()
            rules["its vehicle has not yet left from an earlier visit"] = (last >= 0) & (
                self.arrival_s < self.departure_s[last]
            )
            rules["its vehicle had another capacity_kwh on its last visit"] = (last >= 0) & (
                self.capacity_kwh != self.capacity_kwh[last]
            )
        return rules

    def last_of_vehicle(self) -> Indices:
        """For each visit, the one that its vehicle made before it, or -1."""
        vehicle, last = self.column("vehicle"), np.full(len(self), -1)
        order = np.lexsort((self.arrival_s, vehicle))
        same = (vehicle[order[1:]] == vehicle[order[:-1]]) & (vehicle[order[1:]] != "")
        last[order[1:][same]] = order[:-1][same]
        return last

    def linked(self) -> Visits:
        """With `previous`. A trip that is not given is what the car lacks of its last target on arrival.

        A car that arrives with more than that target has charged elsewhere, and nothing carries over.
        """
        if self.vehicle is None:
            return replace(self, previous=None)
        last, trip_kwh = self.last_of_vehicle(), self.trip_kwh
        if trip_kwh is None:
            trip_kwh = (self.soc_target[last] - self.soc_arrival) * self.capacity_kwh
        previous = np.where(trip_kwh < 0, -1, last)
        return replace(self, previous=previous, trip_kwh=np.where(previous >= 0, trip_kwh, 0.0))

    def queued(self, charge_points: int | None) -> Visits:
        """The same visits, each from when it gets a charge point: first come, first served.

        A car keeps its point until it leaves. One that never gets a point has a stay of no length.
        """
        if charge_points is None or charge_points >= len(self):
            return self
        plugged_s = self.departure_s.copy()
        free_at = [-np.inf] * charge_points
        for visit in np.argsort(self.arrival_s, kind="stable"):
            if free_at and free_at[0] < self.departure_s[visit]:
                plugged_s[visit] = max(
                    self.arrival_s[visit], heapq.heapreplace(free_at, self.departure_s[visit])
                )
        return replace(self, arrival_s=plugged_s)

    def placed(self) -> Visits:
        """With `charge_point`. Unless they are named, each car takes the lowest free number, from 1."""
        if self.charge_point is not None:
            return self
        names, arrival_s, departure_s = [""] * len(self), self.arrival_s.tolist(), self.departure_s.tolist()
        free: list[int] = []
        taken: list[tuple[float, int]] = []
        for visit in np.argsort(self.arrival_s, kind="stable").tolist():
            while taken and taken[0][0] <= arrival_s[visit]:
                heapq.heappush(free, heapq.heappop(taken)[1])
            if arrival_s[visit] < departure_s[visit]:
                point = heapq.heappop(free) if free else len(taken) + 1
                heapq.heappush(taken, (departure_s[visit], point))
                names[visit] = str(point)
        return replace(self, charge_point=np.array(names, dtype=str))

    @property
    def has_statements(self) -> bool:
        """Whether what the drivers said may differ from what happens."""
        return self.stated_departure_s is not None or self.stated_soc is not None

    def as_stated(self, now_s: float, step_s: float) -> Visits:
        """With the departures and targets that the drivers gave. A car that overstays has one more step."""
        if not self.has_statements:
            return self
        from_s, departure_s = np.maximum(self.arrival_s, now_s), self.column("stated_departure_s")
        departure_s = np.where(departure_s > from_s, departure_s, from_s + step_s)
        return replace(
            self,
            departure_s=np.where(self.departure_s > from_s, departure_s, self.departure_s),
            soc_target=self.column("stated_soc"),
            stated_departure_s=None,
            stated_soc=None,
        )

    def share_of(self, from_s: Floats, to_s: Floats) -> Array:
        """The share of a time span for which each car is there."""
        overlap = np.minimum(self.departure_s, to_s) - np.maximum(self.arrival_s, from_s)
        return np.asarray(np.maximum(overlap, 0) / (to_s - from_s))

    def due_kwh(self, at_s: float) -> Array:
        """What each car should hold: its target once it leaves, and before that a straight course to it."""
        start_s = np.maximum(self.arrival_s, 0)
        stay_s = np.maximum(self.departure_s - start_s, 1e-9)
        done = np.where(self.departure_s <= at_s, 1.0, np.clip((at_s - start_s) / stay_s, 0, 1))
        course = self.soc_arrival + done * (self.soc_target - self.soc_arrival)
        return np.minimum(course, self.soc_target) * self.capacity_kwh


NO_VISITS = Visits.of(dict.fromkeys(REQUIRED, ()))
