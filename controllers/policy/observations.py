"""What a policy sees before each step, as one vector of named numbers in the units that their names give.

It is made from an `Outlook`, so it holds what any controller may know: measurements and forecasts. A name
that ends in `[k]` is a forecast for k steps ahead. Past the forecast's end, its last value is repeated.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, singledispatch
from math import cos, sin, tau
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Array, Mask
from ...core.clock import DAY_S, HOUR_S
from ...models.common.weather import IRRADIANCE
from ...models.components.building.building import Building
from ...models.components.component import Component
from ...models.components.load import Load
from ...models.components.renewable import Renewable
from ...models.ev.parking import Parking
from ...models.forecast.issued import IssuedForecast
from ...models.site import Site
from ..planning.ev.orders import present_chargers
from ..planning.net_load import available_kw
from ..planning.outlook import Outlook

Observation = NDArray[np.float32]
_Forecast = tuple[str, Callable[[Outlook], Array | Mask]]
"""A name, and its values over an outlook's window. They change only with a new forecast."""
_DRAWN = {"p_kw": 1.0, "demand_kw": 1.0, "available_kw": -1.0}
"""The forecasts that make up the net load, with their signs. It stands third, after the two prices."""


class _Reading(NamedTuple):
    """Numbers that are read anew in every step."""

    names: Sequence[str]
    read: Callable[[Outlook], Sequence[float]]


class Observer:
    """Lays out the observations of a site. It takes only its structure from the site, and no value."""

    def __init__(self, site: Site, ahead: int) -> None:
        """Each forecast covers `ahead` steps of the controllers, the coming one included."""
        self._ahead, parts = ahead, site.components.values()
        self.metered = [("grid", "p_kw"), *((part.name, "p_kw") for part in parts if "p_kw" in part.outputs)]
        """The plant's outputs or states after the last step that are part of an observation."""
        if site.grid.settlement and site.control.plans:
            self.metered += [("grid", "promise_kw"), ("grid", "strayed_kwh")]
        self._readings = [_TIME, *_peaks(site), *(own for part in parts for own in _readings(part, ahead))]
        self._forecasts = [*_site_forecasts(site), *(own for part in parts for own in _forecasts(part))]
        keys = [name for name, _ in self._forecasts]
        self._drawn = [(n, sign) for n, key in enumerate(keys) if (sign := _DRAWN.get(key.partition(".")[2]))]
        keys.insert(2, "grid.net_load_kw")
        self.names = (
            *(name for reading in self._readings for name in reading.names),
            *(f"{name}.{attr}" for name, attr in self.metered),
            *(f"{name}[{k}]" for name in keys for k in range(ahead)),
        )
        self._issued: IssuedForecast | None = None

    def observe(self, outlook: Outlook, metered: Sequence[float]) -> Observation:
        """The values of `names`, from an outlook and the values that are `metered`."""
        if outlook.forecast is not self._issued:
            self._take_forecast(outlook)
        now = [value for reading in self._readings for value in reading.read(outlook)]
        now += metered
        observation, first = np.empty(len(self.names), np.float32), outlook.step - self._issued_at
        observation[: len(now)] = now
        observation[len(now) :] = self._table[:, first : first + self._ahead].ravel()
        return observation

    def _take_forecast(self, outlook: Outlook) -> None:
        self._issued, self._issued_at, known = outlook.forecast, outlook.step, len(outlook.window)
        self._table = np.empty((len(self._forecasts) + 1, known + self._ahead), np.float32)
        rows = [forecast(outlook) for _, forecast in self._forecasts]
        net_kw = sum((sign * rows[n] for n, sign in self._drawn), np.zeros(known))
        self._table[:, :known] = [*rows[:2], net_kw, *rows[2:]]
        self._table[:, known:] = self._table[:, known - 1 : known]


def _time(outlook: Outlook) -> Sequence[float]:
    site = outlook.site
    now = site.moment(outlook.step * site.step)
    hour = now.hour + now.minute / 60 + now.second / HOUR_S
    left_h = min((site.steps - outlook.step) * site.step, DAY_S) / HOUR_S
    return hour, sin(tau * hour / 24), cos(tau * hour / 24), now.weekday(), left_h


_TIME = _Reading([f"time.{key}" for key in ("hour", "hour_sin", "hour_cos", "weekday", "left_h")], _time)


def _peaks(site: Site) -> Iterator[_Reading]:
    if site.grid.tariff and (charges := list(site.grid.tariff.demand)):
        names = [f"grid.peak_kw[{charge}]" for charge in charges]
        yield _Reading(names, lambda outlook: [outlook.bill["peaks_kw"].get(name, 0.0) for name in charges])


def _site_forecasts(site: Site) -> Iterator[_Forecast]:
    yield "prices.buy_per_kwh", lambda outlook: outlook.buy_per_kwh
    yield "prices.sell_per_kwh", lambda outlook: outlook.sell_per_kwh
    if site.grid.outages:
        yield "grid.connected", lambda outlook: outlook.connected
    # PV and wind have forecasts of their own power.
    others = (part for part in site.components.values() if not isinstance(part, Renewable))
    needed = {quantity for part in others for quantity in part.weather_needs()}
    for quantity in (quantity for quantity in ("temp_air_c", IRRADIANCE[0]) if quantity in needed):
        yield f"weather.{quantity}", partial(lambda key, outlook: outlook.weather[key], quantity)


def _forecasts(part: Component) -> Iterator[_Forecast]:
    yield from ((f"{part.name}.{key}", forecast) for key, forecast in _own_forecasts(part))
    if part.events:
        yield f"{part.name}.available", lambda outlook: outlook.available(part.name)


def _given_series(part: Component) -> list[str]:
    each = {key: getattr(part, key) for key in part.uncertain}
    return [key for key, own in each.items() if own is not None and (len(own.values) > 1 or own.values.any())]


@singledispatch
def _own_forecasts(part: Component) -> Iterator[_Forecast]:
    for key in _given_series(part):
        yield key, partial(Outlook.series, name=part.name, field=key)


@_own_forecasts.register
def _of_load(load: Load) -> Iterator[_Forecast]:
    def demand_kw(key: str, outlook: Outlook) -> Array:
        expected_kw = outlook.series(load.name, key)
        return expected_kw * outlook.available(load.name) if load.events else expected_kw

    for key in _given_series(load):
        yield key, partial(demand_kw, key)


@_own_forecasts.register
def _of_renewable(unit: Renewable) -> Iterator[_Forecast]:
    yield "available_kw", lambda outlook: available_kw(unit, outlook)


@_own_forecasts.register
def _of_building(building: Building) -> Iterator[_Forecast]:
    def known(outlook: Outlook) -> Building:
        """Its timetables count from the start of the outlook's own run."""
        return cast(Building, outlook.site.components[building.name])

    yield "demand_kw", lambda o: known(o).demand_kw(o.series(building.name, "load_kw"), o.window)
    yield "min_c", lambda outlook: known(outlook).band_c(outlook.window)[0]
    yield "max_c", lambda outlook: known(outlook).band_c(outlook.window)[1]


@singledispatch
def _readings(part: Component, ahead: int) -> Iterator[_Reading]:
    if keys := [key for key in part.initial_state() if key != "p_kw"]:
        names = [f"{part.name}.{key}" for key in keys]
        yield _Reading(
            names, lambda outlook: [*map(cast(dict[str, float], outlook.state(part.name)).__getitem__, keys)]
        )


@_readings.register
def _temperatures(building: Building, ahead: int) -> Iterator[_Reading]:
    zones = list(building.all_zones)
    names = [f"{building.name}.temp_c" + (f"[{zone}]" if len(zones) > 1 else "") for zone in zones]
    yield _Reading(names, lambda outlook: outlook.state_of(building)["temp_c"][: len(zones)])
    if building.shiftable.share:
        yield _Reading(
            [f"{building.name}.owed_kwh"], lambda outlook: [outlook.state_of(building)["owed_kwh"]]
        )


@_readings.register
def _cars(lot: Parking, ahead: int) -> Iterator[_Reading]:
    def read(outlook: Outlook) -> Sequence[float]:
        _, cars, energy_kwh = outlook.expected_cars(lot)
        edges_s = (outlook.step + np.arange(ahead + 1.0)) * outlook.site.step
        there, missing_kwh = (
            cars.share_of(edges_s[:-1, None], edges_s[1:, None]),
            lot.missing_kwh(cars, energy_kwh),
        )
        leaving = (cars.departure_s > edges_s[:-1, None]) & (cars.departure_s <= edges_s[1:, None])
        sums = [0.0] * 4
        if (here := there[0] > 0).any() and len(outlook.window):
            chargers = present_chargers(lot, cars[here], energy_kwh[here], outlook)
            needed_kw = lot.last_chance_kw(cars[here], energy_kwh[here], *outlook.span_s)
            goals_kw = (np.maximum(needed_kw, 0), chargers.levels.finish_kw, chargers.low_kw)
            idle_kw, turn = 0 * needed_kw, np.arange(len(needed_kw))
            each_kw = (chargers.toward(idle_kw, chargers.possible(kw), turn) for kw in goals_kw)
            sums = [missing_kwh @ here, *(abs(kw.sum()) for kw in each_kw)]
        return [*sums, *there.sum(axis=1), *(leaving @ missing_kwh)]

    keys = ["missing_kwh", "needed_kw", "charge_kw", "discharge_kw"]
    keys += [f"{key}[{k}]" for key in ("cars", "due_kwh") for k in range(ahead)]
    yield _Reading([f"{lot.name}.{key}" for key in keys], read)
