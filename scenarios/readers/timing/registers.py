"""A meter's register: a running total, whose differences are the energy between two readings."""

import re

import numpy as np

from ....core.arrays import Array, Mask
from ....core.clock import HOUR_S, Clock
from ..parsing.table import Table
from .intervals import Intervals, local_time

PLAUSIBLE = 10
"""Beside a fall, no meter counts more than so many times as fast as it does anywhere else."""
LEAP = 1000
"""A lone rise that is so many times as fast as nine in ten is no energy, but another meter's reading."""
_TITLE = re.compile(
    r"cumul|kumul|register|counter|zählerstand|meterstand|mätarställning|\bindex", re.IGNORECASE
)


def like_a_register(title: str, values: Array, is_energy: bool) -> tuple[bool, bool]:
    """Whether values in the order of time are surely a running total, and whether they may be one."""
    values = values[np.isfinite(values)]
    if is_energy and np.count_nonzero(values) > 0.9 * len(values):
        values = values[values != 0]  # readings that a logger missed
    steps = np.diff(values)
    rises, falls = int(np.sum(steps > 0)), steps < 0
    if not rises or values.min() < 0:
        return False, False
    stands_high = values[0] > 50 * np.median(steps[steps > 0])
    if not falls.any():
        if not (is_energy or stands_high) and np.allclose(steps, steps[0]):  # a ramp that somebody made up
            return bool(_TITLE.search(title)), False
        surely = rises >= 12 or (rises >= 2 and is_energy and stands_high) or bool(_TITLE.search(title))
        return surely, rises >= 3 and (is_energy or stands_high)
    # A counter that restarts each day falls seldom, and then to about nothing. One with noise hardly falls.
    restarts, wavers = values[1:] < values[:-1] / 2, steps > -1e-4 * values[:-1]
    maybe = rises >= 12 and rises >= 5 * falls.sum() and bool((restarts | wavers)[falls].all())
    # Any other register stands far above its steps, and seldom turns from rising to falling.
    signs = np.sign(steps[steps != 0])
    if (
        rises >= 12
        and np.median(values) > 200 * np.median(np.abs(steps))
        and np.mean(np.diff(signs) != 0) < 0.2
    ):
        return rises >= 5 * falls.sum() or bool(_TITLE.search(title)), is_energy or maybe
    return maybe and (is_energy or stands_high), maybe


def between_readings(
    table: Table, at_s: Array, readings: Array, clock: Clock
) -> tuple[Intervals, Array, Mask]:
    """The interval that ends at each reading, what was counted in it, and whether the register restarted.

    The count is NaN where the register jumps, as it does when a meter is exchanged.
    """
    rows = np.flatnonzero(np.isfinite(at_s) & np.isfinite(readings))
    rows = rows[np.argsort(at_s[rows], kind="stable")]
    repeats = np.flatnonzero(np.diff(at_s[rows]) == 0)
    for first, second in zip(rows[repeats], rows[repeats + 1], strict=True):
        if readings[first] != readings[second] and 0 <= at_s[first] <= clock.end_s:
            raise table.given_twice(local_time(clock, at_s[first]), first, second)
    rows = np.delete(rows, repeats + 1)
    if len(rows) < 2:
        raise table.error("a running total needs at least two readings, each with a time")
    fastest = PLAUSIBLE * _fastest(readings[rows], np.diff(at_s[rows]) / HOUR_S)
    rows = rows[~_dropouts(readings[rows], at_s[rows], fastest)]
    before, after = readings[rows[:-1]], readings[rows[1:]]
    counted, most = after - before, fastest * np.diff(at_s[rows]) / HOUR_S
    restarted = (counted < 0) & (after < before / 2) & (after <= most) & (readings[rows].min() >= 0)
    # A smaller fall is a register that runs backwards while the site feeds in, or is rounding.
    jumped = ((counted < -most) & ~restarted) | _leaps(counted / np.diff(at_s[rows]))
    beside_a_fall = np.convolve(jumped | restarted, [1, 0, 1])[1:-1] > 0
    counted = np.where(
        jumped | (beside_a_fall & (counted > most)), np.nan, np.where(restarted, after, counted)
    )
    return Intervals(rows[1:], at_s[rows[:-1]], at_s[rows[1:]]), counted, restarted


def _leaps(rates: Array) -> Mask:
    """A charger that is seldom used rises steeply too, but again and again."""
    if not (rates > 0).any():
        return rates > 0
    leaps = rates > LEAP * np.quantile(rates[rates > 0], 0.9, method="lower")
    return np.asarray(leaps & (leaps.sum() <= 3) & (np.convolve(leaps, [1, 0, 1])[1:-1] == 0))


def _fastest(readings: Array, hours: Array) -> float:
    """The highest rate of the rises that are no leaps, and are neither beside a fall nor from zero."""
    rates = np.diff(readings) / hours
    clear = (
        (rates > 0) & ~_leaps(rates) & (np.convolve(rates < 0, [1, 0, 1])[1:-1] == 0) & (readings[:-1] != 0)
    )
    return float(rates[clear].max() if clear.any() else rates[rates > 0].min(initial=np.inf))


def _dropouts(readings: Array, at_s: Array, fastest: float) -> Mask:
    """Zeros after which the register carries on where it was, too high to have counted up from them."""
    others, dropped = np.flatnonzero(readings), np.zeros(len(readings), dtype=bool)
    for n in np.flatnonzero(np.diff(others) > 1).tolist():
        before, after = others[n : n + 2]
        most_since_zero, most = (fastest * (at_s[after] - at_s[row]) / HOUR_S for row in (after - 1, before))
        carries_on = 0 <= readings[after] - readings[before] <= most
        dropped[before + 1 : after] = carries_on and readings[after] > most_since_zero
    return dropped
