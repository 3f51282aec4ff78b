"""Prices that are not yet known: those of a day are published at some time on the day before."""

from datetime import timedelta

import numpy as np

from ...core.arrays import Array
from ...core.clock import DAY_S, Clock, Window, whole_steps
from ...core.series import Series
from .error_model import ErrorModel
from .settings import PERSISTENCE, PriceForecast


def known_until(prices: PriceForecast, clock: Clock, step: int) -> int:
    """The first step whose price has not been published at the start of this one."""
    today = clock.moment(step * clock.step).date()
    last = today + timedelta(days=int(step * clock.step >= clock.on(today, prices.published)))
    return max(whole_steps(clock.on(last, DAY_S), clock.step), step + 1)


def expected_prices(
    truth: Series, prices: PriceForecast, errors: ErrorModel, clock: Clock, window: Window
) -> Array:
    """The published prices over a window, and a forecast of the later ones. A constant price is known."""
    expected, known = truth.over(window).copy(), known_until(prices, clock, window.first)
    if not np.ptp(truth.values) or known >= window.stop:
        return expected
    unknown = Window(known, window.stop)
    if prices.error == PERSISTENCE:
        day = whole_steps(DAY_S, clock.step)
        seen = truth.over(Window(max(known - day, 0), known))
        # A run that starts at noon has seen no morning.
        guess = np.resize(np.r_[np.full(day - len(seen), seen.mean()), seen], len(unknown))
    else:
        guess = truth.over(unknown) * (1 + float(prices.error) * errors.path("prices")[unknown.slice])
    expected[known - window.first :] = guess
    return expected
