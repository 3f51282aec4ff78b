"""The forecasts of one run, made from what will happen and from how good they are said to be.

A seeded error is a first-order autoregression e with unit variance. A forecast made at step k has seen e up
to k − 1, so at step j it is off by e[j] − rho^(j−k+1) e[k−1]: only by what is still to come.

Persistence expects the same as 24 hours before, plus the last difference that it saw, which fades with rho.
"""

from dataclasses import replace
from math import exp, sqrt

import numpy as np

from ...core.arrays import Array, Indices, Mask
from ...core.clock import DAY_S, Clock, Window
from ...core.seeds import stream
from ...core.series import Series
from ..common.weather import IRRADIANCE
from ..components.component import Component
from ..ev.parking import Parking
from ..ev.visits import NO_VISITS, Visits
from .issued import ExpectedVisits, Lists
from .settings import PERSISTENCE, Accuracy, Forecast, Given, day_before

SIZED_BY = dict.fromkeys(IRRADIANCE, "sun") | {"wind_m_per_s": "wind", "temp_air_c": "temp_air_k"}
"""The key of `forecast` for each weather quantity."""


class ErrorModel:
    """Turns what will happen into a forecast of it, for the day-ahead or the short-term `lead`."""

    def __init__(
        self, forecast: Forecast, clock: Clock, seed: int, lead: str = "day_ahead", hindsight: bool = False
    ) -> None:
        """Only in `hindsight` does it tell more of a visit than the driver said."""
        self.hindsight = hindsight
        self.sizes: Accuracy = getattr(forecast, lead)
        self._yesterday = forecast.yesterday or Given()
        self._clock = clock
        self._seed = seed
        self.rho = exp(-clock.step / forecast.correlation) if forecast.correlation else 0.0
        """The share of an error that is left one step later."""
        self._paths: dict[tuple[str, ...], Array] = {}
        self._powers = np.zeros(0)
        self._given_weather = self.sizes.weather.over(clock)
        self._past_weather = self._yesterday.weather.over(day_before(clock)) if forecast.yesterday else {}

    def path(self, *labels: str) -> Array:
        """A seeded autoregression over the whole run, with a variance of one."""
        if labels not in self._paths:
            path = stream(self._seed, "forecast", *labels).standard_normal(self._clock.steps)
            fresh = sqrt(1 - self.rho**2)
            for step in range(1, self._clock.steps):
                path[step] = self.rho * path[step - 1] + fresh * path[step]
            self._paths[labels] = path
        return self._paths[labels]

    def size(self, quantity: str) -> float:
        """The size of a seeded error, which is none under persistence."""
        size = getattr(self.sizes, quantity)
        return 0.0 if size == PERSISTENCE else float(size)

    def error(self, window: Window, quantity: str, *labels: str) -> Array:
        """The seeded error over a window, as seen from its start. `labels` name the series."""
        if not (size := self.size(quantity)):
            return np.zeros(len(window))
        path = self.path(quantity, *labels)
        seen = path[window.first - 1] if window.first else 0.0
        return np.asarray(size * (path[window.slice] - seen * self._fading(window)))

    def deviation(self, window: Window, quantity: str, renewed: bool) -> Array:
        """The standard deviation of `error`. Of a forecast that is `renewed`, only one step's counts."""
        unseen = np.sqrt(1 - (np.full(len(window), self.rho) if renewed else self._fading(window)) ** 2)
        if not window.first:  # nothing has been seen yet
            unseen[: 1 if renewed else None] = 1.0
        return np.asarray(self.size(quantity) * unseen)

    def _fading(self, window: Window) -> Array:
        if len(self._powers) < len(window):
            self._powers = self.rho ** np.arange(1.0, len(window) + 1)
        return self._powers[: len(window)]

    def scaled(self, series: Series, window: Window, quantity: str, *labels: str) -> Array:
        """A series with a relative error."""
        if not self.size(quantity) or (len(series.values) == 1 and not series.values[0]):
            return series.over(window).copy()
        return series.over(window) * np.maximum(1 + self.error(window, quantity, *labels), 0)

    def series_of(self, part: Component, window: Window) -> Lists:
        """A component's uncertain series over a window, as they are forecast at the window's start."""
        return {
            field: self.power(series, window, quantity, part.name, field).tolist()
            for field, quantity in part.uncertain.items()
            if (series := getattr(part, field)) is not None
        }

    def power(self, series: Series, window: Window, quantity: str, name: str, field: str) -> Array:
        """The forecast of a component's series."""
        if isinstance(given := self.sizes.components.get(name, {}).get(field), Series):
            return given.over(window)
        if getattr(self.sizes, quantity) != PERSISTENCE:
            return self.scaled(series, window, quantity, name, field)
        yesterday = self._yesterday.components.get(name, {}).get(field, series)
        assert isinstance(yesterday, Series)
        past = yesterday.over(Window(0, int(DAY_S // self._clock.step)))
        feeds_in = bool(
            (np.r_[past, series.over(Window(max(window.first - len(past), 0), window.first))] < 0).any()
        )
        return self._persisted(past, series, window, signed=feeds_in)

    def weather(self, quantity: str, truth: Array, window: Window) -> Array:
        """The forecast of a weather quantity. The sun's position is known."""
        key, signed = SIZED_BY.get(quantity), quantity == "temp_air_c"
        if key is None:
            return truth[window.slice]
        if quantity in self._given_weather:
            return np.asarray(self._given_weather[quantity][window.slice])
        if getattr(self.sizes, key) == PERSISTENCE:
            return self._persisted(self._past_weather[quantity], Series(truth), window, signed)
        if signed:
            return np.asarray(truth[window.slice] + self.error(window, key))
        return self.scaled(Series(truth), window, key)

    def _persisted(self, yesterday: Array, today: Series, window: Window, signed: bool) -> Array:
        day, now = len(yesterday), window.first
        seen = np.r_[yesterday, today.over(Window(max(now - day - 1, 0), now))]
        same_time = np.resize(seen[-day:], len(window))
        expected = same_time + (seen[-1] - seen[-1 - day] if now else 0.0) * self._fading(window)
        return np.asarray(expected if signed else np.maximum(expected, 0) * (same_time > 0))

    def visits_of(self, lot: Parking, window: Window) -> ExpectedVisits:
        """The cars that a lot has or expects within a window, as they are forecast at the window's start."""
        from_s, to_s = window.first * self._clock.step, window.stop * self._clock.step
        visit = lot.during(from_s, to_s + 6 * self.size("arrival"))
        visit = self.announced(lot.stays, visit, from_s, lot.name)
        if (stand_ins := self.stand_ins(lot.stays, lot.name, from_s)) is None:
            stand_ins = NO_VISITS
        else:
            visit = visit[lot.stays.arrival_s[visit] < max(from_s, 1e-9)]
        stays = Visits.joined(self.visits(lot.stays, visit, from_s, lot.name), stand_ins)
        # No real visit has a negative number, so the plant ignores what is planned for a stand-in.
        visit, ahead = np.concatenate([visit, -1 - np.arange(len(stand_ins))]), stays.arrival_s <= to_s
        return {"visit": visit[ahead].tolist(), "stays": stays[ahead].dump()}

    def stand_ins(self, every: Visits, lot: str, now_s: float) -> Visits | None:
        """The visits that are expected in the place of the real ones, if a file or persistence says."""
        if isinstance(given := self.sizes.components.get(lot, {}).get("visits"), Visits):
            expected = given
        elif self.sizes.arrival == PERSISTENCE:
            past = self._yesterday.components[lot]["visits"]
            assert isinstance(past, Visits)
            past, seen = past[past.arrival_s >= 0].later(-DAY_S), every[every.arrival_s >= 0]
            expected = Visits.joined(past, seen[seen.arrival_s < now_s]).later(DAY_S)
        else:
            return None
        expected = expected[expected.arrival_s >= max(now_s, 1e-9)].as_stated(now_s, self._clock.step)
        return replace(expected, vehicle=None, previous=None)

    def _draws(self, every: Visits, lot: str) -> Array:
        if (labels := ("visits", lot)) not in self._paths:
            random = stream(self._seed, "forecast", *labels)
            normal = random.standard_normal((len(every), 2))
            self._paths[labels] = np.hstack([normal, random.random((len(every), 3))])
        return self._paths[labels]

    def announced(self, every: Visits, which: Indices, now_s: float, lot: str) -> Indices:
        """Those of some visits that have begun, or that are expected."""
        if not self.sizes.unannounced:
            return which
        return np.asarray(which[self.told(every, which, lot) | (every.arrival_s[which] <= now_s)])

    def told(self, every: Visits, which: Indices, lot: str) -> Mask:
        """Whether each of some visits is announced."""
        return np.asarray(self._draws(every, lot)[which, 2] >= self.sizes.unannounced)

    def visits(self, every: Visits, which: Indices, now_s: float, lot: str) -> Visits:
        """Some visits as expected now. An arrival is known once it happened, and a late car is due now."""
        stays, sizes, lateness_s = every[which], self.sizes, self.size("arrival")
        if not self.hindsight:
            stays = stays.as_stated(now_s, self._clock.step)
        if not (lateness_s or sizes.soc_arrival or sizes.leave_early):
            return stays
        timing, charge, _, hasty, haste = self._draws(every, lot)[which].T
        awaited = stays.arrival_s >= now_s
        shift_s = np.where(awaited, np.maximum(lateness_s * timing, now_s - stays.arrival_s), 0.0)
        early_s = (hasty < sizes.leave_early) * 2 * haste * sizes.early_by
        soc = np.clip(stays.soc_arrival + awaited * sizes.soc_arrival * charge, 0, 1)
        stays = stays.later(shift_s)
        return replace(stays, departure_s=stays.departure_s + early_s, soc_arrival=soc)
