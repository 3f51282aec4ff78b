"""The forecast simulator: the one place from which controllers learn anything about the future.

Its `forecast` is the short-term one, from step `first` to the end of the look-ahead. It is issued anew
only when it has changed, which under perfect forecasts is once a horizon. In a horizon's first step it
holds the `day_ahead` one too, if that differs. What a meter or a weather station has found corrects both.
"""

from bisect import bisect_right

import numpy as np
from mosaik_api_v3.types import ModelDescription

from ..core.arrays import Array
from ..core.clock import DAY_S, HOUR_S, Window, whole_steps
from ..core.links import Json
from ..core.simulator import Inputs, describe
from ..models.common.weather import IRRADIANCE, MEASURABLE
from ..models.components import events
from ..models.ev.parking import Parking
from ..models.forecast.error_model import ErrorModel
from ..models.forecast.issued import Day, IssuedForecast
from ..models.forecast.prices import expected_prices, known_until
from ..models.forecast.settings import LEADS
from ..models.site import Site
from .base import Entity, Stepper
from .possible_days import possible_days
from .stated_errors import ErrorStatement

SURPRISE_LASTS_S = 2 * HOUR_S
"""How much longer an unannounced outage is expected to last, for as long as it does."""
LEAST = 1e-6
"""A measurement that is no further from the scenario is no news."""


class Forecaster(Entity):
    """Knows the whole future, and issues what a controller may know of it as `forecast`."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._day_ahead, self._short_term = (
            ErrorModel(site.forecast, site, site.seed, lead, site.control.schedule == "hindsight")
            for lead in LEADS
        )
        self._weather = site.weather.over(site)
        self._announced = site.grid.connected(site, announced_only=True)
        self._surprise = self._announced & ~site.grid.connected(site)
        self._stops = [horizon.stop for horizon in site.horizons(site.control.horizon)]
        self._news = {step for part in site.components.values() for step in events.news(part.events, site)}
        self._statement = ErrorStatement(site, self._day_ahead, self._short_term)
        self._lookahead = whole_steps(site.control.lookahead if site.control.plans else DAY_S, site.step)
        # After a surprise, the outage is expected to last, until a step has shown that it is over.
        lost = np.flatnonzero(self._surprise)
        self._news |= {*(lost + 1).tolist(), *(lost + 2).tolist()}
        lots = (part for part in site.components.values() if isinstance(part, Parking))
        surprising = any(lot.stays.has_statements for lot in lots) and not self._short_term.hindsight
        self._always_learns = surprising or not self._short_term.sizes.perfect
        self._stop = 0
        self._misses: dict[str, float] = {}
        """By how much a meter and a weather station found the scenario to be off in the last step."""

    def _window(self, step: int) -> Window:
        return Window(step, min(self._stop + self._lookahead, self._site.steps))

    def step(self, step: int, inputs: Inputs) -> None:
        """Issue a new forecast if a horizon begins, or if anything has been learnt."""
        missed, self._misses = self._misses, _misses(inputs)
        if step >= self._stop:
            self._stop = self._stops[bisect_right(self._stops, step)]
            self.forecast = self._opening(self._window(step))
        elif (
            self._always_learns or missed or self._misses or step in self._news or self._prices_come_out(step)
        ):
            self.forecast = self._issue(self._short_term, self._window(step))
        self.outputs = {"forecast": self.forecast}

    def _prices_come_out(self, step: int) -> bool:
        """Whether prices have just been published of which the last forecast had only a guess."""
        if not (prices := self._site.forecast.prices):
            return False
        before, now = (known_until(prices, self._site, at) for at in (step - 1, step))
        return before < min(now, self.forecast["stop"])

    def _prices(self, errors: ErrorModel, window: Window) -> tuple[Array, Array]:
        site = self._site
        if not (prices := site.forecast.prices):
            return site.grid.prices(window)
        return site.grid.prices(window, lambda series: expected_prices(series, prices, errors, site, window))

    def _opening(self, window: Window) -> IssuedForecast:
        day_ahead, short_term = (
            self._issue(errors, window) for errors in (self._day_ahead, self._short_term)
        )
        alike = day_ahead == short_term
        if self._site.control.schedule == "stochastic":
            day_ahead["possible"] = possible_days(
                self._site, Window(window.first, self._stop), day_ahead["day"]
            )
        return day_ahead if alike else {**short_term, "day_ahead": day_ahead}

    def _carried_on(self, key: str, window: Window) -> Array:
        """What was last missed is expected again in the next step, and then fades as any error does."""
        return np.asarray(self._misses[key] * self._short_term.rho ** np.arange(len(window)))

    def _expected(self, errors: ErrorModel, quantity: str, window: Window) -> Array:
        expected = errors.weather(quantity, self._weather[quantity], window)
        if quantity not in self._misses:
            return expected
        more = self._carried_on(quantity, window)
        if quantity in IRRADIANCE:
            more *= self._weather["sun_zenith_deg"][window.slice] < 90
        return np.asarray(expected + more if quantity == "temp_air_c" else np.maximum(expected + more, 0))

    def _issue(self, errors: ErrorModel, window: Window) -> IssuedForecast:
        site, parts = self._site, self._site.components.items()
        connected = self._announced[window.slice].copy()
        surprised = bool(window.first and self._surprise[window.first - 1])
        if surprised:
            connected[: whole_steps(SURPRISE_LASTS_S, site.step)] = False
        buy, sell = self._prices(errors, window)
        day: Day = {
            "weather": {q: self._expected(errors, q, window).tolist() for q in self._weather},
            "components": {name: errors.series_of(part, window) for name, part in parts},
            "lots": {name: errors.visits_of(lot, window) for name, lot in parts if isinstance(lot, Parking)},
        }
        issued: IssuedForecast = {
            "first": window.first,
            "horizon_stop": self._stop,
            "stop": window.stop,
            "grid": {
                "buy_per_kwh": buy.tolist(),
                "sell_per_kwh": sell.tolist(),
                "connected": connected.tolist(),
                "surprised": surprised,
            },
            "day": day,
            "leave_early": bool(errors.sizes.leave_early),
            "errors": self._statement.of(day, window),
            "available": {
                name: events.expected(part.events, site, window).tolist()
                for name, part in parts
                if part.events
            },
            "struck": [name for name, part in parts if window.first in events.news(part.events, site)],
        }
        if "residual_kw" in self._misses:
            issued["grid"]["residual_kw"] = self._carried_on("residual_kw", window).tolist()
        return issued


def _misses(inputs: Inputs) -> dict[str, float]:
    if "state" not in inputs:
        return {}
    found = {key: own for state in inputs["state"].values() for key, own in state.items()}
    return {
        key: own for key, own in found.items() if key in (*MEASURABLE, "residual_kw") and abs(own) > LEAST
    }


class Simulator(Stepper):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridForecast`."""

    model = "Forecast"

    def description(self) -> ModelDescription:
        """Its one parameter is the whole site. It takes the `state` of a metered grid and of a station."""
        return describe(["site"], ["forecast", "state"])

    def entity(self, name: str, params: Json) -> Entity:
        """The forecaster of that site."""
        return Forecaster(Site.read(params["site"]))
