"""What a plan holds back because its forecast may be wrong, from the errors that the forecast states."""

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Array, Indices
from ...models.components.building.building import Building
from ...models.components.generator import Generator
from ...models.components.load import Load
from ...models.ev.parking import Parking
from ...models.ev.visits import Visits
from .outlook import Outlook

RESERVE_SHARE = 0.9
TRANCHES = 4
MOST_PREMIUM = 0.5
"""The share of the penalty that a premium may reach. Any more, and a car would rather stay short."""


def reserve_price(outlook: Outlook) -> float:
    """For each kWh of a reserve that is missing. It lies below the penalties, so that no target gives way."""
    penalties = outlook.site.penalties
    return RESERVE_SHARE * min(penalties.storage_per_kwh, penalties.ev_per_kwh, penalties.shed_per_kwh)


def _cheapest_target(outlook: Outlook) -> float:
    """Per kWh, of the targets that give way when the plant is short of power."""
    penalties, prices = outlook.site.penalties, []
    for part in outlook.site.components.values():
        if isinstance(part, Load):
            prices.append(part.shed_price(penalties))
        elif isinstance(part, Building):
            comfort = [penalties.discomfort_per_kh / kw] if (kw := part.most_kw_per_k) else []
            prices += [
                penalties.shed_per_kwh if part.shiftable.share else penalties.critical_per_kwh,
                *comfort,
            ]
        elif isinstance(part, Parking):
            prices.append(penalties.ev_per_kwh)
    return min(prices, default=penalties.shed_per_kwh)


def tranche_prices(outlook: Outlook) -> Array:
    """Per kWh, for using each tranche of a margin: what would give way, times the chance that it must."""
    return tranche_chances(outlook) * _cheapest_target(outlook)


def tranche_chances(outlook: Outlook) -> Array:
    """The chance that an error reaches into each tranche of a margin.

    The error is normal, and its chance of passing z deviations has the integral  z × (1 − Φ(z)) − φ(z).
    """
    z = np.linspace(0, outlook.site.control.margin_sd or 1.0, TRANCHES + 1)
    return np.asarray(np.diff(z * ndtr(-z) - np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)) / np.diff(z))


def room_price(outlook: Outlook) -> float:
    """Per kWh, for taking the room that is kept for unannounced cars."""
    return min(reserve_price(outlook), RESERVE_SHARE * _cheapest_target(outlook))


def deviations_kw(outlook: Outlook) -> list[dict[str, Array]]:
    """For each independent cause, `control.margin_sd` standard deviations of the components' power."""
    causes = outlook.errors["deviations_kw"] if outlook.errors else []
    margin = outlook.site.control.margin_sd
    return [{name: margin * outlook.ahead(kw) for name, kw in cause.items()} for cause in causes]


def _site_deviation_kw(outlook: Outlook) -> Array:
    """Of all loads and weather together. Cars do not count, since the plant holds them back in a shortage."""
    parts, squares = outlook.site.components, np.zeros(len(outlook.window))
    for cause in deviations_kw(outlook):
        squares += sum(kw for name, kw in cause.items() if not isinstance(parts[name], Parking)) ** 2
    return np.sqrt(squares)


def import_margin_kw(outlook: Outlook) -> Array:
    """What errors in loads and weather may add to the import. The limit or a unit's reserve must cover it."""
    if not (limit_kw := outlook.site.grid.import_limit_kw):
        return np.zeros(len(outlook.window))
    return np.asarray(np.minimum(_site_deviation_kw(outlook), limit_kw) * outlook.connected)


def peak_margin_kw(outlook: Outlook) -> Array:
    """What errors may add to the import, and so to a peak: by their stated sizes, or by the misses so far."""
    if not outlook.site.control.margin_sd or outlook.view == "horizon":
        return np.zeros(len(outlook.window))
    return np.asarray(np.maximum(_site_deviation_kw(outlook), outlook.past.miss_kw) * outlook.connected)


def outage_margins_kwh(outlook: Outlook) -> Array:
    """In the last step of each outage, the energy that batteries should still hold for the errors during it.

    A site with a generator needs none, and nor does one whose outage outlasts the plan.
    """
    margins, kwh, connected = np.zeros(len(outlook.window)), 0.0, outlook.connected
    if connected.all() or any(isinstance(part, Generator) for part in outlook.site.components.values()):
        return margins
    for t, kw in enumerate(_site_deviation_kw(outlook)[:-1].tolist()):
        kwh = 0.0 if connected[t] else kwh + kw * outlook.hours
        if kwh and connected[t + 1]:
            margins[t] = kwh
    return margins


def unannounced_kw(outlook: Outlook) -> Array:
    """The part of the import limit that is kept free, from the next step on, for unexpected cars."""
    if not outlook.errors or not outlook.errors["unannounced_kw"]:
        return np.zeros(len(outlook.window))
    return np.asarray(np.r_[0.0, (outlook.ahead(outlook.errors["unannounced_kw"]) * outlook.connected)[1:]])


def crowded(outlook: Outlook) -> bool:
    """Whether unexpected cars may fill the connection, so that charging which is put off may never happen."""
    if not outlook.errors or (limit_kw := outlook.site.grid.import_limit_kw) is None:
        return False
    return outlook.errors["may_fill_up"] or unannounced_kw(outlook).max() >= limit_kw


def gone_by(stays: Visits, steps: Indices, outlook: Outlook) -> Array:
    """The chance that each car has left after so many steps. It may be up to twice `early_by` early."""
    if not (errors := outlook.errors) or not errors["early_by_s"]:
        return np.zeros(len(stays))
    left_s = stays.departure_s - (outlook.step + steps) * outlook.site.step
    return np.asarray(errors["leave_early"] * np.clip(1 - left_s / (2 * errors["early_by_s"]), 0, 1))


def charging_premium(stays: Visits, step: Indices, outlook: Outlook) -> Array:
    """Per kWh in these steps of these stays: the penalty, times the chance that the car must go without."""
    site = outlook.site
    premium = gone_by(stays, step + 1, outlook) * site.penalties.ev_per_kwh
    if outlook.errors and outlook.errors["may_fill_up"]:
        premium += room_price(outlook)
    return np.where(step > 0, np.minimum(premium, MOST_PREMIUM * site.penalties.ev_per_kwh), 0.0)
