"""A run's figures as arrays, and the comparisons that turn a disagreement into a finding."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...core.arrays import Array, Floats, Indices, Mask
from ...core.clock import Window
from ...models.common.weather import IRRADIANCE, MEASURABLE
from ...models.components.component import Component
from ..stored.recording import Recording
from ..stored.tables import Frame

NOISE = 2e-5
"""The plant reports a shortfall of up to 1e-5 as none, so figures may be that far apart."""
RELATIVE = 1e-9
"""Far above the 13 recorded digits, and no more than 0.05 W in 50 MW."""
ROUNDING = 1e-8
"""The last digit recorded for one car or zone."""
SETTLED_KW = 2e-4
"""The balance and the power flow each settle to 1e-4 kW."""


class GridSupport(NamedTuple):
    """What a component could do for the grid, as a number or for each step."""

    forming_kw: Floats = 0.0
    """The power with which it could form an island."""
    reactive_share: Floats = 1.0
    """The share of its droop's reactive power that was available."""


class Rows(NamedTuple):
    """Where the entries of a flat array belong: the step of each, and a function that names one."""

    step: Indices
    label: Callable[[int], str]


def during(first: str, steps: int) -> str:
    """When something happened, in words, from the time of its first step and the number of steps."""
    return f"at {first}" if steps == 1 else f"{steps} steps from {first}"


def before(values: Array | Mask, start: ArrayLike) -> Array:
    """The state at the start of each step, from that at its end."""
    return np.concatenate([np.array([start]), values[:-1]])


class Evidence:
    """One audit in progress: the recording, the site as it was really built, and the findings so far."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.site = recording.site.as_built()
        self.hours = self.site.hours
        self.steps = len(recording.timeseries)
        self.window = Window(0, self.steps)
        self.findings: list[str] = []
        self._owners: dict[str, dict[str, Indices]] = {}

    @cached_property
    def weather(self) -> dict[str, Array]:
        """The scenario's weather. The recorded one counts only where a station has measured it."""
        weather = {q: values[: self.steps] for q, values in self.site.weather.over(self.site).items()}
        for quantity in weather.keys() & set(MEASURABLE if self.site.weather.foreign else ()):
            sources = IRRADIANCE if quantity in IRRADIANCE else [quantity]
            measured = np.any([self.measured("weather", source) for source in sources], axis=0)
            weather[quantity] = np.where(measured, self.column("weather", quantity), weather[quantity])
        return weather

    def measured(self, name: str, attr: str) -> Mask:
        """The steps in which the meter or the weather station gave a fresh reading."""
        if name not in self.site.replaced:
            return np.zeros(self.steps, dtype=bool)
        rows = self.recording.table("readings")
        rows = rows[(rows["component"] == name) & (rows["attribute"] == attr) & (rows["quality"] == "fresh")]
        return np.isin(np.arange(self.steps), self.seconds(rows["time"]) / self.site.step)

    def column(self, name: str, attr: str) -> Array:
        """The recorded time series `name.attr`, with a value for each step."""
        return self._columns[f"{name}.{attr}"]

    @cached_property
    def _columns(self) -> dict[str, Array]:
        """pandas takes longer to hand out one column than a check takes with it."""
        series = self.recording.timeseries.select_dtypes("number")
        columns = np.ascontiguousarray(series.to_numpy(dtype=float).T)
        columns.flags.writeable = False
        return dict(zip(series.columns, columns, strict=True))

    def available(self, name: str) -> Array:
        """The share of its ratings that a component had: that of the latest event so far."""
        share = np.ones(self.steps)
        for event in sorted(self.site.components[name].events, key=lambda event: event.seconds(self.site)):
            share[np.arange(self.steps) >= event.step(self.site)] = event.available
        return share

    def having(self, attr: str) -> list[str]:
        """The names of the components that record this attribute."""
        return [name for name, part in self.site.components.items() if attr in part.outputs]

    def seconds(self, times: Frame) -> Array:
        """Seconds from the run's start."""
        start = np.datetime64(round(self.site.start_unix * 1e6), "us")
        return np.asarray((times.to_numpy("datetime64[us]") - start) / np.timedelta64(1, "s"))

    def rows(
        self, table: str, name: str, key: str, steps: Indices, keys: Indices | NDArray[np.object_]
    ) -> Frame | None:
        """A component's rows in the order of `steps` and `keys`, or a finding if they are not just those."""
        whole = self.recording.table(table)
        if table not in self._owners:
            self._owners[table] = whole.groupby("component").indices
        rows = whole.iloc[self._owners[table].get(name, [])]
        codes, labels = pd.factorize(np.concatenate([keys, rows[key].to_numpy()]), use_na_sentinel=False)
        at = np.concatenate([steps, self.seconds(rows["time"]) / self.site.step])
        due, found = np.split(at * len(labels) + codes, [len(keys)])
        order = np.argsort(found, kind="stable")
        if np.array_equal(found[order], np.sort(due)):
            return rows.iloc[order[np.searchsorted(found[order], due)]]
        missing = np.flatnonzero(~np.isin(due, found))
        stray = np.flatnonzero(~np.isin(found, due) | pd.Index(found).duplicated())
        if len(missing):
            first = f"{key} {keys[missing[0]]} at {self.site.stamp(int(steps[missing[0]]))}"
            self.findings.append(f"{name}: {table}.csv lacks {len(missing)} of its rows, first for {first}")
        if len(stray):
            first = f"{key} {rows[key].iloc[stray[0]]} at {rows['time'].iloc[stray[0]].isoformat()}"
            self.findings.append(f"{name}: {table}.csv has {len(stray)} stray rows, first for {first}")
        return None

    def matches(self, name: str, attr: str, expected: ArrayLike, tolerance: Floats = NOISE) -> None:
        """A column of the time series must have these values."""
        self.equal(name, attr, self.column(name, attr), expected, tolerance)

    def equal(
        self,
        name: str,
        what: str,
        actual: ArrayLike,
        expected: ArrayLike,
        tolerance: Floats = NOISE,
        rows: Rows | None = None,
    ) -> None:
        """Add one finding for all values that differ from the expected ones by more than the tolerance."""
        self.within(name, what, actual, expected, expected, tolerance, rows)

    def within(
        self,
        name: str,
        what: str,
        actual: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        tolerance: Floats = NOISE,
        rows: Rows | None = None,
    ) -> None:
        """One finding for all values outside their limits. Gaps must be where the limits have gaps."""
        nearest = np.minimum(np.maximum(actual, low), high)
        off = np.abs(np.subtract(actual, nearest))
        gaps = np.isnan(actual) & np.isnan(low)
        wrong = np.flatnonzero(~((off <= tolerance + RELATIVE * np.abs(nearest)) | gaps))
        if not len(wrong):
            return
        actual, low, high = np.broadcast_arrays(actual, low, high)
        steps = rows.step[wrong] if rows else wrong
        first = int(wrong[np.argmin(steps)])
        if low[first] < high[first]:
            due = f"outside {low[first] + 0.0:.9g} to {high[first] + 0.0:.9g}"
        else:
            due = f"not {low[first] + 0.0:.9g}"
        worst = np.fmax.reduce(off[wrong])
        by = "by up to" if len(wrong) > 1 else "by"
        size = "" if np.isnan(worst) else f"; off {by} {worst:.3g}"
        when = during(self.site.stamp(int(steps.min())), len(np.unique(steps)))
        which = f" of {rows.label(first)}" if rows else ""
        self.findings.append(f"{name}: {what}{which} is {actual[first] + 0.0:.9g}, {due} ({when}{size})")


Check = Callable[[Evidence, Component], GridSupport]
"""Adds one component's findings to the evidence, and returns what it could do for the grid."""
