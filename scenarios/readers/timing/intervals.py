"""The stretch of time for which each row holds, and the rows that cover a run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, Indices, Mask
from ....core.clock import DAY_S, HOUR_S, Clock
from ..parsing.table import Table
from .row_times import Times

_REGULAR_RUN = 4
"""So many equal spacings in a row are a change of resolution. Fewer are rows that are missing."""
HOW_TO_FILL = "; to fill gaps, add fill: previous, linear or zero"


@dataclass(frozen=True)
class Intervals:
    """Rows in the order of time, in seconds from the run's start."""

    rows: Indices
    starts_s: Array
    ends_s: Array

    def within(self, clock: Clock) -> Intervals:
        """The rows that overlap the run."""
        return self[(self.ends_s > 0) & (self.starts_s < clock.end_s)]

    def __getitem__(self, which: Mask | slice) -> Intervals:
        return Intervals(self.rows[which], self.starts_s[which], self.ends_s[which])

    @property
    def hours(self) -> Array:
        """The length of each row, in hours."""
        return (self.ends_s - self.starts_s) / HOUR_S

    @property
    def bounds_s(self) -> Array:
        """The start of each row and then the end of the last, for rows with no gaps between them."""
        return np.append(self.starts_s, self.ends_s[-1])


def local_time(clock: Clock, seconds: float) -> str:
    """Seconds from the run's start as a date and time in the scenario's zone, for a message."""
    return f"{clock.moment(seconds):%Y-%m-%d %H:%M}"


def over(clock: Clock) -> str:
    """The run's stretch of time, for a message."""
    return f"over {local_time(clock, 0)} to {local_time(clock, clock.end_s)}"


def from_times(table: Table, times: Times) -> Intervals:
    """The interval of each row whose time is readable."""
    at_end, rows = times.at_end, np.flatnonzero(np.isfinite(times.stamps_s))
    if not len(rows):
        raise table.error(f"expected a date and time such as 2024-07-16 08:00, got {times.cells[0]!r}", 0)
    # Mirrored in time, a stamp at the end of its interval is one at the start.
    sign = -1 if at_end else 1
    starts, first, place = np.unique(sign * times.stamps_s[rows], return_index=True, return_inverse=True)
    stated = times.lengths_s[rows[first]]
    if len(starts) == 1 and np.isnan(stated[0]):
        raise table.error(
            "one time alone does not say how long its value holds; add a row, or write a number", 0
        )
    ends = _ends(starts, stated)
    if times.held:
        ends[:-1] = starts[1:]
    starts, ends = (-ends[place], -starts[place]) if at_end else (starts[place], ends[place])
    order = np.argsort(starts, kind="stable")
    return Intervals(rows[order], starts[order], ends[order])


def _ends(starts: Array, stated: Array) -> Array:
    """Each row holds until the next, unless that comes too late for its length."""
    unstated = np.isnan(stated)
    lengths = np.where(unstated, _usual_lengths(np.diff(starts)), stated) if len(starts) > 1 else stated
    # The slack allows for a logger's jitter, days of 25 hours, months, and ends such as 00:59.
    slack = np.where(unstated, 0.4 * lengths, np.where(lengths >= DAY_S - 60, HOUR_S + 60, 60.0))
    following = np.append(starts[1:], np.inf)
    return np.where(following <= starts + lengths + slack, following, starts + lengths)


def _usual_lengths(spacings: Array) -> Array:
    """For each row, the spacing of the latest regular stretch of the file."""
    firsts = np.flatnonzero(np.diff(spacings, prepend=np.nan) != 0)
    counts = np.diff(firsts, append=len(spacings))
    regular = np.append(np.repeat(counts >= _REGULAR_RUN, counts), False)
    if not regular.any():
        return np.full(len(regular), np.quantile(spacings, 0.25, method="lower"))
    latest = np.maximum.accumulate(np.where(regular, np.arange(len(regular)), np.argmax(regular)))
    return np.asarray(spacings[latest])


def covering(
    table: Table, every_row: Intervals, clock: Clock, times: Times | None, with_gaps: bool = False
) -> Intervals:
    """The rows that the run uses, which must give no moment twice, and leave none out unless `with_gaps`."""
    rows, starts, ends = every_row.rows, every_row.starts_s, every_row.ends_s
    used = every_row.within(clock)
    if with_gaps:  # the rows on both sides of a gap say what fills it
        first = max(np.searchsorted(starts, 0, "right") - 1, 0)
        used = every_row[
            first : np.searchsorted(ends, ends[ends >= clock.end_s].min(initial=np.inf), "right")
        ]
    for twice in np.flatnonzero(np.diff(used.starts_s) == 0)[:1]:
        raise table.given_twice(local_time(clock, used.starts_s[twice]), *used.rows[twice : twice + 2])
    # Each stretch without values: before the first row, between two rows, and after the last.
    begins, stops = np.append(-np.inf, ends), np.append(starts, np.inf)
    gaps = (begins < stops) & (stops > 0) & (begins < clock.end_s)
    gaps[1:-1] &= not with_gaps
    for gap in np.flatnonzero(gaps)[:1]:
        if gap == 0:
            problem = f"the values begin at {local_time(clock, starts[0])}, "
            problem += f"but the run starts at {local_time(clock, 0)}"
        elif gap == len(rows):
            problem = f"the values end at {local_time(clock, ends[-1])}, "
            problem += f"but the run lasts until {local_time(clock, clock.end_s)}"
        else:
            problem = f"there are no values from {local_time(clock, begins[gap])} "
            problem += f"to {local_time(clock, stops[gap])}"
        row = int(rows[max(gap - 1, 0)])
        problem += _likely_cause(table, times, row + (1 if gap else -1), clock, begins[gap])
        is_first = row in (0, len(table.rows) - 1) and starts[0] == ends[0] - starts[0]
        if gap == 0 and is_first and times and not times.at_end and np.isnan(times.lengths_s[row]):
            problem += "; if each stamp is the end of its row, add stamps: end"
        if 0 < gap < len(rows):
            problem += HOW_TO_FILL
        raise table.error(problem, row)
    return used


def _likely_cause(table: Table, times: Times | None, neighbour: int, clock: Clock, gap_s: float) -> str:
    if times is None:
        return ""
    if 0 <= neighbour < len(table.rows) and np.isnan(times.stamps_s[neighbour]):
        return f"; line {table.lines[neighbour]} has {times.cells[neighbour][:40]!r} in place of a time"
    if np.isfinite(gap_s) and clock.moment(gap_s).fold:
        return "; the clocks repeat this hour, and a file that ignores that needs a timezone, such as UTC+1"
    return ""
