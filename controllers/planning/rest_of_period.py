"""What a plan expects of the part of a billing period that lies beyond its far edge.

A higher peak is paid for once, and then spares the shaving on every day that is left. So a plan counts only
its own share of the price of each further kW. At a level L that share is

    steps above L in the plan / (steps above L in the plan + steps above L that are expected after it),

where a step is above L if its load is before any shaving. Later steps are expected to be so as often as those
of the plan and of the weeks before it were. The share is never less than the plan's share of the time.

Source: the load-duration curve, as it is used to size peaking plant.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Floats
from ...core.clock import DAY_S, Window, whole_steps
from ...models.components.battery import Battery
from ...models.components.generator import Generator
from ...models.ev.visits import Visits
from ...models.tariff.bill import by_rate
from ...models.tariff.months import Month, in_tiers
from .net_load import unshaved_kw
from .outlook import Outlook
from .peaks import FAR_KW, Peak, counted, peaks_of

LEVELS = 8
RECENT_DAYS, LATEST_DAYS = 28, 9
"""So many days stand for the rest of a month: for the spread of its load, and for its mean."""
LOSSES = 0.02
"""What flattening a load with batteries adds to it."""
RARE_SPREAD = 2.0
"""A range of prices that is more than this many times a usual day's is not expected again."""
CERTAIN = 0.1
"""Up to a peak that the period will reach anyway, a kW counts this share of the least that it does above."""
KEPT = 0.8
"""What is left in a store is worth less than the peak that filling it would take, except up to that level."""


class Rise(NamedTuple):
    """The tranches by which a peak could rise above its floor, each with what the plan counts for a kW."""

    widths_kw: Array
    per_kw: Array


def rise_of(peak: Peak, outlook: Outlook, most_kw: float) -> Rise:
    """Its price grows with the level. Above `most_kw`, or if the plan sees the period's end, it is whole."""
    billing, applies = outlook.site.grid.billing, peak.windows.number >= 0
    if not (billing and peak.later_steps and applies.any() and most_kw > peak.floor_kw):
        return Rise(np.zeros(0), np.zeros(0))
    known = min(len(outlook.past.load_kw), outlook.step)
    is_yearly = billing.tariff.demand[peak.name].period == "year"
    earlier = Window(0 if is_yearly else max(known - RECENT_DAYS * _day(outlook), 0), known)
    ahead_kw = unshaved_kw(outlook)[applies]
    known_kw = np.r_[outlook.past.load_kw[earlier.slice][counted(billing, peak.name, earlier)], ahead_kw]
    forced_kw = _forced_kw(known_kw, peak, outlook) if applies.all() else 0.0
    low_kw = min(max(peak.floor_kw, forced_kw), most_kw)
    bounds_kw = np.r_[
        peak.floor_kw, np.linspace(low_kw, np.clip(ahead_kw.max(), low_kw, most_kw), LEVELS + 1)
    ]
    middles_kw = (bounds_kw + np.append(bounds_kw[1:], bounds_kw[-1])) / 2
    later = peak.later_steps * _usual_spread(outlook, earlier) / _whole_stays(outlook)
    now, often = (ahead_kw[:, None] > middles_kw).sum(axis=0), (known_kw[:, None] > middles_kw).mean(axis=0)
    least = len(ahead_kw) / (len(ahead_kw) + later)
    shares = np.maximum(now / np.maximum(now + later * often, 1e-9), least)
    shares[0] = CERTAIN * least
    tiers = peak.demand.thresholds_kw.searchsorted(middles_kw, side="right")
    return Rise(np.diff(bounds_kw, append=most_kw), np.maximum.accumulate(shares) * peak.demand.per_kw[tiers])


def _day(outlook: Outlook) -> int:
    return whole_steps(DAY_S, outlook.site.step)


def _by_day(values: Array, outlook: Outlook) -> Array:
    """A row for each whole day, counted back from the end."""
    return values[len(values) % _day(outlook) :].reshape(-1, _day(outlook))


def _forced_kw(known_kw: Array, peak: Peak, outlook: Outlook) -> float:
    """No store can hold the import below the mean load for long, nor below that of the heavier days."""
    means_kw = _by_day(known_kw, outlook)[-LATEST_DAYS:].mean(axis=1)
    if not len(means_kw):
        return 0.0
    heavier_kw = means_kw.std() * peak.later_steps / (peak.later_steps + len(known_kw))
    units_kw = sum(part.p_max_kw for part in outlook.site.components.values() if isinstance(part, Generator))
    return float((means_kw.mean() + heavier_kw) * (1 + LOSSES) - units_kw)


def _usual_spread(outlook: Outlook, earlier: Window) -> float:
    """The share of the plan's range of prices that is expected again. A rare price is worth no peak."""
    ahead = outlook.buy_per_kwh
    spreads = np.sort(np.ptp(_by_day(np.r_[outlook.past.buy_per_kwh[earlier.slice], ahead], outlook), axis=1))
    if not (outlook.site.grid.buy_per_kwh and len(spreads) and np.ptp(ahead)):
        return 1.0
    return min(RARE_SPREAD * float(spreads[(len(spreads) - 1) // 2] / np.ptp(ahead)), 1.0)


def _whole_stays(outlook: Outlook) -> float:
    """The share of its flexibility that a plan is free to use, which leaves out stays that its ends cut.

    Two days hold one whole night of a depot's cars, and a higher peak gains them only what one night does.
    """
    site, window, whole, cut = outlook.site, outlook.window, 0.0, 0.0
    for part in site.components.values():
        if isinstance(part, Battery | Generator):
            whole += part.power_kw if isinstance(part, Battery) else part.p_max_kw
    from_s, to_s = window.first * site.step, window.stop * site.step
    for cars in (Visits.of(lot["stays"]) for lot in outlook.day["lots"].values()):
        kw, inside = (
            cars.max_kw * cars.share_of(from_s, to_s),
            (cars.arrival_s >= from_s) & (cars.departure_s <= to_s),
        )
        whole, cut = whole + float(kw[inside].sum()), cut + float(kw[~inside].sum())
    return max(whole / (whole + cut) if cut else 1.0, min(_day(outlook) / len(window), 1.0))


def peak_per_kwh(outlook: Outlook) -> float:
    """What the demand charges add to a kWh that is drawn after the plan, at the best time for it."""
    if not (billing := outlook.site.grid.billing):
        return 0.0
    last, per_kwh = billing.month_of(outlook.window.stop - 1), np.zeros(len(outlook.window))
    for peak in peaks_of(outlook):
        if peak.month is last and peak.later_steps:
            applies = peak.windows.number >= 0
            per_kwh += (
                applies * peak.demand.per_kw.min() / ((applies.sum() + peak.later_steps) * outlook.hours)
            )
    return KEPT * float(per_kwh[last.place_in(outlook.window)].min())


def later_kwh(month: Month, outlook: Outlook, *, net: bool) -> Array:
    """By rate, what the month is expected to import after the plan, or with `net` to import less export.

    Each rate goes on at its mean power so far in the month and in the plan's forecast.
    """
    window, shares, state = outlook.window, month.energy.shares, outlook.bill
    own = month.own(window)
    if not (later := shares[:, own.stop :].sum(axis=1)).any():
        return np.zeros(len(shares))
    kw = unshaved_kw(outlook)[month.place_in(window)]
    kwh = outlook.hours * shares[:, own] @ (kw if net else np.maximum(kw, 0))
    if own.start:
        kwh += by_rate(state["import_kwh"], month) - net * by_rate(state["export_kwh"], month)
    steps = shares[:, : own.stop].sum(axis=1)
    return np.asarray(later * np.where(steps > 0, kwh / np.maximum(steps, 1e-9), kwh.sum() / steps.sum()))


def peak_pricing(peaks: Sequence[Peak], outlook: Outlook) -> Callable[[Array], Floats]:
    """What a rise of the peaks counts, for a search that tries many imports at once, each in a column."""
    rises = [(peak, rise_of(peak, outlook, FAR_KW)) for peak in peaks]

    def cost(import_kw: Array) -> Floats:
        total: Floats = 0.0
        for peak, rise in rises:
            billed_kw, ends_kw = peak.of(import_kw), np.cumsum(rise.widths_kw)
            total = total + in_tiers(billed_kw - peak.floor_kw, ends_kw)[..., :-1] @ rise.per_kw
            whole_from_kw = peak.floor_kw + rise.widths_kw.sum()
            total = (
                total
                + peak.demand.cost(np.maximum(billed_kw, whole_from_kw))
                - peak.demand.cost(whole_from_kw)
            )
        return total

    return cost
