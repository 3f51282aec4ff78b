"""The visits to a parking lot, as columns."""

from __future__ import annotations

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array, Floats, Indices, Mask

MAX_VISITS = 5_000_000


@dataclass(frozen=True, eq=False)
class Visits:
    """One entry a visit. Times are seconds from the run's start, and may lie outside the run."""

    arrival_s: Array
    departure_s: Array
    capacity_kwh: Array
    soc_arrival: Array
    soc_target: Array
    max_kw: Array

    @classmethod
    def of(cls, columns: Mapping[str, object]) -> Visits:
        """Visits from a list for each field."""
        names = cls.__dataclass_fields__
        if columns.keys() != names.keys():
            raise ValueError("expected the columns " + ", ".join(names))
        try:
            table = np.array([columns[name] for name in names], dtype=float)
        except (TypeError, ValueError):
            table = np.zeros(0)
        if table.ndim != 2:
            raise ValueError("expected equally long lists of numbers")
        return cls(*table)

    def __len__(self) -> int:
        return len(self.arrival_s)

    def __getitem__(self, which: Indices | Mask) -> Visits:
        return Visits(*[column[which] for column in vars(self).values()])

    @classmethod
    def joined(cls, *parts: Visits) -> Visits:
        """The visits of several tables, one table after the other."""
        return cls(*np.hstack([list(vars(part).values()) for part in parts]))

    def later(self, seconds: float) -> Visits:
        """The same visits, moved in time."""
        return replace(self, arrival_s=self.arrival_s + seconds, departure_s=self.departure_s + seconds)

    def dump(self) -> dict[str, list[float]]:
        """A list for each field, as `of` takes them."""
        return {name: column.tolist() for name, column in vars(self).items()}

    def faults(self) -> list[tuple[int, str]]:
        """For each rule that is broken, the first visit that breaks it."""
        return [(int(np.argmax(broken)), rule) for rule, broken in self.broken().items() if broken.any()]

    def broken(self) -> dict[str, Mask]:
        """Each rule, with the visits that break it."""
        return {
            "a value is not a finite number": np.asarray(~np.isfinite(list(vars(self).values())).all(axis=0)),
            "a time is centuries from the run": np.maximum(-self.arrival_s, self.departure_s) > 1e10,
            "the departure is not after the arrival": self.departure_s <= self.arrival_s,
            "capacity_kwh must be above 0": self.capacity_kwh <= 0,
            "soc_arrival must be from 0 to 1": (self.soc_arrival < 0) | (self.soc_arrival > 1),
            "soc_target must be from 0 to 1": (self.soc_target < 0) | (self.soc_target > 1),
            "max_kw must be at least 0": self.max_kw < 0,
        }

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
        return Visits(**vars(self) | {"arrival_s": plugged_s})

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


NO_VISITS = Visits(*np.zeros((6, 0)))
