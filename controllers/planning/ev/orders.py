"""Set-points for the cars of a lot."""

import numpy as np

from ....core.arrays import Array, Indices
from ....models.common.setpoints import CarPower
from ....models.ev.chargers import Chargers
from ....models.ev.levels import level_above
from ....models.ev.parking import Parking
from ....models.ev.visits import Visits
from ..outlook import Outlook


def present_chargers(lot: Parking, cars: Visits, energy_kwh: Array, outlook: Outlook) -> Chargers:
    """What the charge points of these cars can do in the present step."""
    return lot.chargers(cars, energy_kwh, *outlook.span_s, outlook.available(lot.name)[0])


def car_power(lot: Parking, visit: Indices, cars: Visits, mean_kw: Array, outlook: Outlook) -> CarPower:
    """The set-point for these mean powers over this step."""
    return {"visit": visit.tolist(), "p_kw": as_ordered(lot, cars, mean_kw, np.array(0), outlook).tolist()}


def as_ordered(lot: Parking, cars: Visits, mean_kw: Array, step: Indices, outlook: Outlook) -> Array:
    """A plant that takes several steps for one of the controllers' needs the power while the car is there.

    It must be one that the charge point can hold, even if the car is then done early.
    """
    if not outlook.site.control.step:
        return mean_kw
    from_s = np.asarray((outlook.step + step) * outlook.site.step, dtype=float)
    p_kw = np.asarray(mean_kw / np.maximum(cars.share_of(from_s, from_s + outlook.site.step), 1e-9))
    return level_above(p_kw, lot.least_kw, lot.step_kw or 0.0, cars.max_kw, 0.0) if lot.least_kw else p_kw
