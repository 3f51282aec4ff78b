"""The power that cars which come unannounced may need, learnt from those that have come so far.

Each of the last seven days is one guess at the next 24 hours, and the guesses are joined by their greatest
value in each step. Only cars that have arrived count, with the departures that their drivers stated.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.clock import DAY_S, HOUR_S, Clock, Window
from ...core.series import resample
from ..ev.parking import Parking
from ..ev.visits import Visits
from .error_model import ErrorModel

DAYS = 7
SAFETY = 1.5
"""The next day may bring this many times the cars of the busiest one."""
RECENT_S = 6 * HOUR_S
"""If this much of today has been busier than on any earlier day, the rest is expected to be so too."""
MOSTLY = 0.8
"""Above this share of unannounced cars, the announced ones tell too little about them."""


class Unannounced(NamedTuple):
    """What is expected of one lot's unannounced cars over a window."""

    kw: Array
    """Of those that are still to come, each at the constant rate that reaches its target."""
    surge_kw: float
    """The most that has arrived within one step."""
    unknown: bool
    """Whether there is nothing to go by yet, since no day like this one has been seen."""


def unannounced(
    lot: Parking, expected: Visits, errors: ErrorModel, clock: Clock, window: Window
) -> Unannounced:
    """From the lot's past, and from the announced cars among those that are `expected`."""
    now_s, share = window.first * clock.step, errors.sizes.unannounced
    came = lot.during(now_s - DAYS * DAY_S - RECENT_S, now_s)
    came = came[(lot.stays.arrival_s[came] >= 0) & ~errors.told(lot.stays, came, lot.name)]
    past = errors.visits(lot.stays, came, np.nextafter(now_s, np.inf), lot.name)
    lags = range(1, min(int(now_s // DAY_S), DAYS) + 1)
    kw = np.zeros(len(window))
    for lag in lags:
        day = past.later(lag * DAY_S)
        day = day[(day.arrival_s > now_s) & (day.arrival_s <= now_s + DAY_S)]
        days = [day.later(n * DAY_S) for n in range(int(np.ceil(len(window) * clock.step / DAY_S)))]
        kw = np.maximum(kw, _steady_kw(lot, Visits.joined(*days), clock, window))
    kw *= _busier(past, now_s, lags)
    if share <= MOSTLY:
        kw = np.maximum(
            kw, share / (1 - share) * _steady_kw(lot, expected[expected.arrival_s > now_s], clock, window)
        )
    steps = (past.arrival_s // clock.step).astype(int)
    surge_kw = np.bincount(steps - steps.min(initial=window.first), _rates_kw(lot, past)).max(initial=0.0)
    # A working day can stand for a weekend, but not the other way round.
    weekend = [clock.moment(now_s - lag * DAY_S).weekday() >= 5 for lag in (0, *lags)]
    seen = bool(lags) and (weekend[0] or not all(weekend[1:]))
    return Unannounced(SAFETY * kw, float(surge_kw), share > MOSTLY and not seen)


def queued(kw: Array, limit_kw: float) -> Array:
    """The same demand behind a limit: what does not fit into a step waits, for as long as there is demand."""
    served, waiting = np.zeros(len(kw)), 0.0
    for t, asked in enumerate(kw.tolist()):
        waiting = waiting + asked if asked > 0 else 0.0
        served[t] = min(waiting, limit_kw)
        waiting -= served[t]
    return served


def _busier(past: Visits, now_s: float, lags: range) -> float:
    """How many times more cars have just come than on any earlier day. Two are added to each count."""
    counts = [
        np.sum((past.arrival_s > until_s - RECENT_S) & (past.arrival_s <= until_s))
        for until_s in (now_s - lag * DAY_S for lag in (0, *lags))
    ]
    return float(max((counts[0] + 2) / (max(counts[1:], default=0) + 2), 1.0))


def _rates_kw(lot: Parking, cars: Visits) -> Array:
    stay_h = np.maximum(cars.departure_s - cars.arrival_s, 1.0) / HOUR_S
    return np.asarray(
        np.minimum(lot.missing_kwh(cars, cars.soc_arrival * cars.capacity_kwh) / stay_h, cars.max_kw)
    )


def _steady_kw(lot: Parking, cars: Visits, clock: Clock, window: Window) -> Array:
    """By step, from the running sum of the rates that begin and end."""
    rates_kw, edges_s = _rates_kw(lot, cars), clock.edges_s[window.first : window.stop + 1]
    times_s = np.r_[edges_s[0], cars.arrival_s, cars.departure_s, np.inf]
    order = np.argsort(times_s, kind="stable")[:-1]
    bounds_s = np.r_[times_s[order], max(times_s[order][-1], edges_s[-1]) + 1]
    levels_kw = np.cumsum(np.r_[0.0, rates_kw, -rates_kw][order])
    mean_kw = resample(bounds_s, levels_kw, edges_s)
    return np.where(mean_kw > 1e-9, mean_kw, 0.0)
