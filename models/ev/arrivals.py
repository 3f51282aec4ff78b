"""Visits drawn from seeded distributions of arrival, stay, car type and charge."""

from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import ndtr, ndtri

from ...core.arrays import Array
from ...core.clock import DAY_S, HOUR_S, Clock, Duration, TimeOfDay
from ...core.errors import suggest
from ...core.record import Count, NonNegative, Positive, Record, Share
from ...core.seeds import stream
from .visits import MAX_VISITS, Visits

CAR_MODELS: dict[str, dict[str, object]] = {
    "type-1": {"capacity_kwh": 77, "max_kw": 11},
    "type-2": {"capacity_kwh": 45, "max_kw": 7.2},
    "type-3": {"capacity_kwh": 26.8, "max_kw": 6.6},
    "type-4": {"capacity_kwh": 66.5, "max_kw": 11},
}
"""The four types of Kyriakou's thesis."""
ACTIVITIES: dict[str, dict[str, object]] = {
    "work": {"arrival": {"mean": "07:30", "sd": "1h15min"}, "stay": {"mean": "8h30min", "sd": "1h30min"}},
    "home": {"arrival": {"mean": "18:00", "sd": "2h30min"}, "stay": {"mean": "12h", "sd": "2h30min"}},
    "shop": {"arrival": {"mean": "13:30", "sd": "3h"}, "stay": {"mean": "1h", "sd": "30min"}},
    "social": {"arrival": {"mean": "18:00", "sd": "2h30min"}, "stay": {"mean": "2h30min", "sd": "1h"}},
}
"""The thesis's four activities. Its text gives the two peaks of `work`, and the rest is assumed."""


def _filled(values: object, key: str, presets: dict[str, dict[str, object]]) -> object:
    """The values on top of the preset that they name under `key`."""
    if not isinstance(values, dict) or values.get(key) is None:
        return values
    if not isinstance(values[key], str) or values[key] not in presets:
        raise ValueError(f"unknown {key} {values[key]!r}; {suggest(str(values[key]), presets)}")
    return presets[values[key]] | values


class Spread(Record):
    """A normal distribution, cut off at `min` and `max`."""

    mean: float
    sd: float
    min: float
    max: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.min <= self.mean <= self.max:
            raise ValueError("expected min <= mean <= max")
        return self

    def draw(self, random: np.random.Generator, count: int) -> Array:
        """So many samples. It uses random numbers even with no spread, so later draws stay the same."""
        share = random.random(count)
        if not self.sd:
            return np.full(count, self.mean)
        low, high = ndtr((np.array([self.min, self.max]) - self.mean) / self.sd)
        return np.asarray(
            np.clip(self.mean + self.sd * ndtri(low + share * (high - low)), self.min, self.max)
        )


class ArrivalSpread(Spread):
    """A normal distribution of the time of day, cut off at `min` and `max`."""

    mean: TimeOfDay
    sd: Duration = 0.0
    min: TimeOfDay = 0.0
    max: TimeOfDay = DAY_S


class StaySpread(Spread):
    """A normal distribution of the length of a stay, cut off at `min` and `max`."""

    mean: Duration
    sd: Duration = 0.0
    min: Annotated[Duration, Field(gt=0)] = 300.0
    max: Annotated[Duration, Field(le=30 * DAY_S)] = DAY_S


class ChargeSpread(Spread):
    """A normal distribution of the state of charge, cut off at `min` and `max`."""

    mean: Share
    sd: Share = 0.0
    min: Share = 0.0
    max: Share = 1.0


class CarType(Record):
    """One model of car. The name of a `model` alone will do in its place."""

    model: Literal["type-1", "type-2", "type-3", "type-4"] | None = None
    """One of [four published types](papers/multi-agent.md#inputs-for-any-scenario)."""
    capacity_kwh: Positive
    """Size of its battery, unless `model` gives it."""
    max_kw: NonNegative
    """Limit at the plug, in both directions, unless `model` gives it."""
    share: Positive = 1.0
    """Its weight among the types."""

    @model_validator(mode="before")
    @classmethod
    def _named(cls, values: object) -> object:
        return _filled({"model": values} if isinstance(values, str) else values, "model", CAR_MODELS)


class Arrivals(Record):
    """One group of visitors. `arrival`, `stay` and `soc_arrival` are normal: `{mean, sd, min, max}`."""

    per_day: Count
    """Visits each day."""
    per_weekend_day: Count | None = None
    """Visits on Saturdays and Sundays. By default `per_day`."""
    activity: Literal["work", "home", "shop", "social"] | None = None
    """Why they come, which gives [typical times](papers/multi-agent.md#inputs-for-any-scenario)."""
    arrival: ArrivalSpread
    """Time of day of the arrival, unless `activity` gives it."""
    stay: StaySpread
    """Length of the stay, unless `activity` gives it; from 5min to 1d unless `min` and `max` differ."""
    soc_arrival: ChargeSpread = ChargeSpread(mean=0.4, sd=0.15, min=0.1, max=0.8)
    """State of charge on arrival."""
    soc_target: Share = 0.8
    """State of charge wanted on leaving. A driver asks no more than 90% of what full power would give."""
    cars: Annotated[list[CarType], Field(min_length=1)]
    """The types of car."""

    @model_validator(mode="before")
    @classmethod
    def _typical(cls, values: object) -> object:
        return _filled(values, "activity", ACTIVITIES)

    def days(self, clock: Clock) -> list[date]:
        """The dates on which a car could arrive and still be there during the run."""
        return clock.days(before=int(np.ceil(self.stay.max / DAY_S)))

    def draw(self, clock: Clock, efficiency: float, seed: int, *labels: object) -> list[Array]:
        """A table of visits for each day. A date's visits do not depend on when the run starts or ends."""
        types = np.array([(car.capacity_kwh, car.max_kw, car.share) for car in self.cars])
        tables = []
        for day in self.days(clock):
            random = stream(seed, "visits", *labels, day)
            quiet = day.weekday() >= 5 and self.per_weekend_day is not None
            count = (self.per_weekend_day if quiet else self.per_day) or 0
            # Counted from the mean, so that a change of the clocks leaves the rush hour where it is.
            offset_s = self.arrival.draw(random, count) - self.arrival.mean
            arrival = np.round(clock.on(day, self.arrival.mean) + offset_s)
            stay = np.ceil(self.stay.draw(random, count))
            capacity, max_kw, _ = types[random.choice(len(types), count, p=types[:, 2] / types[:, 2].sum())].T
            soc = self.soc_arrival.draw(random, count)
            target = np.minimum(self.soc_target, soc + 0.9 * efficiency * max_kw * stay / HOUR_S / capacity)
            # A car that came before the run has been charging since.
            soc += np.maximum(target - soc, 0) * np.clip(-arrival / stay, 0, 1)
            tables.append(np.array([arrival, arrival + stay, capacity, soc, target, max_kw]))
        return tables


def draw_visits(groups: list[Arrivals], clock: Clock, efficiency: float, seed: int, lot: str) -> Visits:
    """The visits of all groups to one lot, in the order of their arrival."""
    if sum(len(g.days(clock)) * max(g.per_day, g.per_weekend_day or 0) for g in groups) > MAX_VISITS:
        raise ValueError(f"a lot may have at most {MAX_VISITS:,} visits")
    tables = [t for n, group in enumerate(groups) for t in group.draw(clock, efficiency, seed, lot, n)]
    visits = Visits(*np.hstack([np.zeros((6, 0)), *tables]))
    return visits[np.argsort(visits.arrival_s, kind="stable")]
