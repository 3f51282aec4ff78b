"""A quantity over the run: a number, or one mean for each step, which seeded variation may scatter."""

from __future__ import annotations

import json
import re
import reprlib
from dataclasses import dataclass
from math import cos, exp, pi, sqrt
from typing import Annotated

import numpy as np
from pydantic import Field, GetCoreSchemaHandler, ValidationInfo, field_validator
from pydantic_core import core_schema

from .arrays import Array, Floats
from .clock import DAY_S, MAX_STEPS, Clock, Duration, TimeOfDay, Window
from .context import Context, context_of
from .record import GREATEST, Number, Record, Share, located
from .seeds import stream

Swing = Annotated[Number, Field(ge=-1, le=1)]
MIDSUMMER = 172
KEPT_PER_HOUR = exp(-1 / 4)


@dataclass(frozen=True, eq=False)
class Series:
    """A time series on the run's steps."""

    values: Array
    """One value for each step, or a single one that holds throughout."""

    @classmethod
    def of(cls, value: Floats) -> Series:
        """From one number, or from one for each step."""
        return cls(np.atleast_1d(np.asarray(value, dtype=float)))

    def at(self, step: int) -> float:
        """The value in one step."""
        return float(self.values[step if len(self.values) > 1 else 0])

    def over(self, window: Window) -> Array:
        """A value for each step of a window."""
        if len(self.values) > 1:
            return self.values[window.first : window.stop]
        return self.values.repeat(window.stop - window.first)

    def dump(self) -> float | list[float]:
        """The number or the list, as a scenario would give it."""
        return self.values.tolist() if len(self.values) > 1 else float(self.values[0])


ZERO = Series.of(0.0)
ONE = Series.of(1.0)


def resample(bounds_s: Array, values: Array, edges_s: Array) -> Array:
    """Means between `edges_s` of a staircase that has `values` between `bounds_s`. Energy is kept."""
    integral = np.concatenate([[0.0], np.cumsum(values * np.diff(bounds_s))])
    means = np.diff(np.interp(edges_s, bounds_s, integral)) / np.diff(edges_s)
    # A step inside one stair takes its value as it is, free of the sum's rounding.
    stair = np.clip(np.searchsorted(bounds_s, edges_s[:-1], side="right") - 1, 0, len(values) - 1)
    inside = edges_s[1:] <= bounds_s[stair + 1]
    return np.where(inside, values[stair], np.clip(means, values.min(), values.max()))


class Variation(Record):
    """Three factors with a mean of one. A date's draws do not depend on when the run starts or ends."""

    season: Swing = 0.0
    """Relative rise on 21 June, and fall half a year later."""
    sky: Swing = 0.0
    """Relative rise on the brightest day, and fall on the dullest. All series share each day's sky."""
    noise: Share = 0.0
    """Relative standard deviation of each hour, which fades to 1/e in four hours."""
    label: str | None = None
    """Series with the same label have the same noise. By default, those that are written alike do."""

    def stairs(self, clock: Clock, seed: int, label: str) -> tuple[Array, Array]:
        """The bounds of each hour in seconds, and the factor between them."""
        days = clock.days()
        midnights = [*(clock.on(day, 0) for day in days), clock.on(days[-1], DAY_S)]
        bounds_s = np.interp(np.arange(24 * len(days) + 1), 24 * np.arange(len(midnights)), midnights)
        season = np.array([cos(2 * pi * (day.timetuple().tm_yday - MIDSUMMER) / 365) for day in days])
        sky = np.array([stream(seed, "sky", day).uniform(-1, 1) for day in days])
        noise = np.array(
            [stream(seed, "noise", self.label or label, day).standard_normal(24) for day in days]
        ).T
        for hour in range(1, 24):
            noise[hour] = KEPT_PER_HOUR * noise[hour - 1] + sqrt(1 - KEPT_PER_HOUR**2) * noise[hour]
        factors = (1 + self.season * season) * (1 + self.sky * sky) * np.maximum(1 + self.noise * noise, 0)
        return bounds_s, factors.T.ravel()


class Regular(Record):
    """Values of equal length, from the start of the run."""

    every: Duration
    values: list[Number]
    scale: Number = 1.0

    def on(self, clock: Clock) -> Array:
        """The mean over each step of the run."""
        covered_s = self.every * len(self.values)
        if covered_s < clock.end_s:
            raise ValueError(
                f"the values end at {clock.moment(covered_s):%Y-%m-%d %H:%M}, "
                f"but the run lasts until {clock.moment(clock.end_s):%Y-%m-%d %H:%M}"
            )
        return resample(np.arange(len(self.values) + 1.0) * self.every, np.array(self.values), clock.edges_s)


class Daily(Record):
    """A table by time of day. Each value holds until the next, and the last one past midnight."""

    daily: dict[TimeOfDay, Number]
    weekend: dict[TimeOfDay, Number] | None = None
    scale: Number = 1.0

    @field_validator("daily", "weekend", mode="before")
    @classmethod
    def _as_table(cls, table: object) -> object:
        if isinstance(table, list | dict) and not table:
            raise ValueError("expected at least one value")
        if not isinstance(table, list):
            return table
        starts = [round(n * DAY_S / len(table)) for n in range(len(table))]
        return {f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}": v for s, v in zip(starts, table, strict=True)}

    def on(self, clock: Clock) -> Array:
        """The mean over each step of the run, by the wall clock."""
        if len(clock.days()) * max(len(self.daily), len(self.weekend or ())) > MAX_STEPS:
            raise ValueError(f"a daily table may give at most {MAX_STEPS:,} values over the run")
        bounds, values = [], []
        for day in clock.days():
            table = self.weekend if self.weekend and day.weekday() >= 5 else self.daily
            for time_s, value in sorted(({0.0: table[max(table)]} | table).items()):
                bounds.append(clock.on(day, time_s))
                values.append(value)
        bounds.append(clock.on(clock.days()[-1], DAY_S))
        return resample(np.array(bounds), np.array(values), clock.edges_s)


@dataclass(frozen=True)
class SeriesOf:
    """Marks a field as a series in a unit, within bounds."""

    unit: str
    low: float = -np.inf
    high: float = np.inf
    dips: bool = False
    """Whether `low` holds only for a constant, so that a series can fall below it."""

    def __get_pydantic_core_schema__(
        self, source: object, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(Series.dump)
        return core_schema.with_info_plain_validator_function(self._validate, serialization=dump)

    def _validate(self, spec: object, info: ValidationInfo) -> Series:
        context = context_of(info)
        values = self._values(spec, context)
        low = -np.inf if self.dips and len(values) == context.clock.steps else self.low
        wrong = np.flatnonzero(~((np.abs(values) < GREATEST) & (values >= low) & (values <= self.high)))
        if len(wrong):
            when = f" at {context.clock.stamp(int(wrong[0]))}" if len(values) > 1 else ""
            value = values[wrong[0]]
            raise ValueError(f"expected {self._expected(value)}, got {value:g}{when}")
        return Series(values)

    def _expected(self, value: float) -> str:
        if self.high < np.inf:
            return f"a number from {self.low:g} to {self.high:g}"
        if GREATEST <= abs(value) < np.inf:
            return f"a number of a size below {GREATEST:g}"
        return f"a finite number of at least {self.low:g}" if self.low > -np.inf else "a finite number"

    def _values(self, spec: object, context: Context) -> Array:
        clock = context.clock
        if isinstance(spec, int | float | np.number) and not isinstance(spec, bool):
            return np.array([spec], dtype=float)
        if isinstance(spec, list | np.ndarray):
            try:
                values = np.asarray(spec)
            except ValueError:  # lists among the numbers
                values = np.zeros(0)
            if values.shape != (clock.steps * context.finer,) or values.dtype.kind not in "if":
                raise ValueError(
                    f"expected one number for each of the {clock.steps} steps; "
                    "for another spacing write {every: 1h, values: [...]}"
                )
            return np.asarray(values.reshape(clock.steps, -1).mean(axis=1), dtype=float)
        if isinstance(spec, dict):
            if "vary" in spec:
                typical = {key: value for key, value in spec.items() if key != "vary"}
                with located("vary"):
                    variation = Variation.model_validate(spec["vary"])
                stairs = variation.stairs(clock, context.seed, json.dumps(typical, sort_keys=True))
                return self._values(typical, context) * resample(*stairs, clock.edges_s)
            if "file" in spec:
                if other := [key for key in ("daily", "weekend", "values") if key in spec]:
                    raise ValueError(f"expected `file` or `{other[0]}`, not both; replace the whole series")
                return context.reader().series(spec, self.unit)
            form = Daily if "daily" in spec or "weekend" in spec else Regular
            given = form.model_validate(spec)
            return given.on(clock) * given.scale
        quoted = isinstance(spec, str) and re.fullmatch(r"-?\d+(\.\d+)?", spec)
        raise ValueError(
            f"expected a number, {{every, values}}, {{daily}} or {{file, column}}, got {reprlib.repr(spec)}"
            + ("; remove the quotation marks" if quoted else "")
        )


PowerSeries = Annotated[Series, SeriesOf("kW", low=0)]
NetPowerSeries = Annotated[Series, SeriesOf("kW", low=0, dips=True)]
"""What a meter reads that has generation behind it."""
PriceSeries = Annotated[Series, SeriesOf("/kWh")]
ShareSeries = Annotated[Series, SeriesOf("1", low=0, high=1)]
