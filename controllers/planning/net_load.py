"""What a site is expected to draw before any control."""

import numpy as np

from ...core.arrays import Array
from ...models.components.building.building import Building
from ...models.components.load import Load
from ...models.components.renewable import Renewable
from ...models.ev.parking import Parking
from ...models.ev.visits import Visits
from .outlook import Outlook


def available_kw(unit: Renewable, outlook: Outlook) -> Array:
    """The forecast of its available power: its own series, or else from the forecast weather."""
    share = outlook.available(unit.name)
    if unit.rated_kw is None:
        return share * outlook.series(unit.name, "available_kw")
    return np.asarray(share * unit.rated_kw * unit.yield_per_kw(outlook.weather))


def net_load_kw(outlook: Outlook) -> Array:
    """The loads and the buildings' own demand, less PV and wind. Heat pumps and cars are left out."""
    kw = np.zeros(len(outlook.window))
    for part in outlook.site.components.values():
        if isinstance(part, Renewable):
            kw -= available_kw(part, outlook)
        elif isinstance(part, Load):
            kw += outlook.series(part.name, "p_kw")
        elif isinstance(part, Building):
            kw += part.demand_kw(outlook.series(part.name, "load_kw"), outlook.window)
    return kw


def unshaved_kw(outlook: Outlook) -> Array:
    """The net load with the network's own, and with each car's energy spread evenly over its stay."""
    site, window, kw = outlook.site, outlook.window, net_load_kw(outlook) + outlook.residual_kw
    if site.network:
        kw += np.sum(site.network.own_kw(window), axis=0)
    edges_s = np.arange(window.first, window.stop + 1) * site.step
    for lot in (part for part in site.components.values() if isinstance(part, Parking)):
        cars = Visits.of(outlook.day["lots"][lot.name]["stays"])
        stay_s = np.maximum(cars.departure_s - cars.arrival_s, 1.0)
        done = np.clip((edges_s[:, None] - cars.arrival_s) / stay_s, 0, 1)
        kw += np.diff(done @ lot.missing_kwh(cars, cars.soc_arrival * cars.capacity_kwh)) / outlook.hours
    return np.asarray(kw * outlook.connected)
