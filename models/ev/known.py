"""What a controller knows of a lot's cars: the forecast of their visits, and what the lot has measured."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array, Indices
from .parking import Parking, ParkingState
from .visits import Visits


def as_measured(visit: Indices, cars: Visits, state: ParkingState) -> tuple[Visits, Array]:
    """The expected visits with these numbers, and the energy that each car holds or will arrive with."""
    energy_kwh = cars.soc_arrival * cars.capacity_kwh
    if cars.previous is not None and cars.trip_kwh is not None:
        left_kwh = dict(zip(state.get("left", ()), state.get("left_kwh", ()), strict=True))
        for n in np.flatnonzero(np.isin(cars.previous, list(left_kwh))):
            energy_kwh[n] = max(left_kwh[cars.previous[n]] - cars.trip_kwh[n], 0.0)
    _, expected, measured = np.intersect1d(visit, state["visit"], return_indices=True)
    energy_kwh[expected] = np.array(state["energy_kwh"])[measured]
    if state.get("full"):
        full = np.isin(visit, state["full"])
        soc_target = np.where(full, energy_kwh / cars.capacity_kwh, cars.soc_target)
        cars = replace(cars, max_kw=cars.max_kw * ~full, soc_target=soc_target)
    return cars, energy_kwh


@dataclass(frozen=True)
class Car:
    """An EV that is plugged in, as a controller of your own sees it."""

    visit: int
    """The number by which `set_car_kw` addresses it."""
    charge_point: str
    panels: tuple[str, ...]
    """The names of the lot's panels that feed its charge point."""
    departure_s: float
    """When its driver said that it would leave, in seconds from the run's start."""
    energy_kwh: float
    target_kwh: float
    """What its driver asked for."""
    rating_kw: float
    """Its `max_kw`. It is zero once the car has stopped taking power short of what was asked for."""
    laxity_h: float
    """How long it could wait, and still reach its target at full power."""
    min_kw: float
    """The least that it can charge with. This and the next three are means over the present step."""
    max_kw: float
    """The most that it can take, with its taper."""
    needed_kw: float
    """What would bring it to its target, or else `max_kw`."""
    discharge_kw: float
    """The most that it can give."""


def described(
    lot: Parking,
    visit: Indices,
    cars: Visits,
    energy_kwh: Array,
    span_s: tuple[float, float],
    available: float,
) -> list[Car]:
    """These cars during a step."""
    chargers = lot.chargers(cars, energy_kwh, *span_s, available)
    least_kw, _, most_kw, finish_kw = chargers.levels
    needed_kw, names = np.minimum(finish_kw, most_kw), lot.shared_limits.names
    panels = [tuple(names[n] for n in np.flatnonzero(row) if names[n]) for row in chargers.behind]
    numbers = (
        *(cars.departure_s, energy_kwh, cars.soc_target * cars.capacity_kwh, cars.max_kw),
        lot.laxity_h(cars, energy_kwh, span_s[0]),
        *(np.minimum(least_kw, np.where(needed_kw > 0, needed_kw, most_kw)), most_kw, needed_kw),
        0.0 - chargers.low_kw,
    )
    rows = zip(
        visit.tolist(),
        cars.column("charge_point").tolist(),
        panels,
        np.transpose(numbers).tolist(),
        strict=True,
    )
    return [Car(number, point, own, *values) for number, point, own, values in rows]
