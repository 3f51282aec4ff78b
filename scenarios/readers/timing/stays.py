"""The arrival and the departure in each row of a charging log."""

import re
from dataclasses import dataclass
from datetime import datetime, tzinfo
from itertools import permutations

import numpy as np

from ....core.arrays import Array, Indices
from ....core.clock import DAY_S, Clock, parse_moment, readings
from ..parsing.options import TableFile
from ..parsing.table import Table, is_missing
from .time_columns import dates, has_only_days, is_dated, is_timed, joined, marks_end, marks_start
from .zones import ASSUMED, zoned

_DURATION = re.compile("dura|durée|dauer|duur|charging|idle|total", re.IGNORECASE)
TIMES = ("arrival", "departure")
STATED = "stated_departure"


@dataclass(frozen=True)
class Stays:
    """The rows that may touch the run. Times are in seconds from its start, and NaN if they are unusable."""

    rows: Indices
    arrival_s: Array
    departure_s: Array
    stated_s: Array | None
    """The departure that the driver gave, if the log has one. It is NaN where the cell is empty."""
    faults: dict[int, str]
    """Why, by row."""
    span_s: list[tuple[float, float]]
    """The file's first arrival and last departure, if it has any."""
    told: str
    """The columns and their zone, in a few words."""
    doubts: tuple[str, ...]


def read_stays(table: Table, options: TableFile, columns: list[int], clock: Clock) -> Stays:
    """`columns` are those of the arrival and the departure, and perhaps of the stated departure."""
    names = (*TIMES, STATED)[: len(columns)]
    every = range(len(table.header))
    days = [n for n in every if is_dated(table, n) and has_only_days(dates(table, n))]
    hours = [n for n in every if is_timed(table, n) and not _DURATION.search(table.header[n])]
    cells = [_cells(table, column, days, hours) for column in columns]
    sides = [
        zoned(table, table.header[column], column, moments, options, clock)
        for column, moments in zip(columns, options.moments(table, *cells), strict=True)
    ]
    doubts = [doubt for own in sides for doubt in own.doubts]
    for stated, other in permutations(sides, 2):
        if stated.source == "header" and other.source == ASSUMED and stated.zone != other.zone:
            problem = f"{stated.title!r} is read in {stated.zone}, and {other.title!r} in {other.zone}"
            doubts.append(str(table.error(f"{problem}; if both keep one clock, name it with timezone")))
    exact_s, rough_s = np.empty((2, len(names), len(table.rows)))
    for side, own in enumerate(sides):
        distinct = {moment: _unix_times(moment, own.zone) for moment in set(own.moments)}
        times = np.reshape([distinct[moment] for moment in own.moments], (-1, 2))
        exact_s[side], rough_s[side] = times.T - clock.start_unix
    rows = _used(table, rough_s[:2], cells[:2], clock)
    faults = {
        row: f"{names[side]}: {_why_no_time(cells[side][row], sides[side].moments[row], sides[side].zone)}"
        for side in reversed(range(len(names)))
        for row in rows[np.isnan(exact_s[side, rows])].tolist()
        if names[side] != STATED or not is_missing(cells[side][row])
    }
    known = np.isfinite(rough_s[:2]).all(axis=0)
    span_s = [(rough_s[0, known].min(), rough_s[1, known].max())] if known.any() else []
    told = ", ".join(f"{name} {own.title!r} {own}" for name, own in zip(names, sides, strict=True))
    stated_s = exact_s[2, rows] if STATED in names else None
    return Stays(rows, exact_s[0, rows], exact_s[1, rows], stated_s, faults, span_s, told, tuple(doubts))


def _cells(table: Table, column: int, days: list[int], times: list[int]) -> list[str]:
    """Where the date has one of the columns `days` and the time one of `times`, either stands for both."""
    if column in times and (day := _other_half(table, column, days, column - 1)) is not None:
        return joined(dates(table, day), table.cells(column))
    if column in days and (time := _other_half(table, column, times, column + 1)) is not None:
        return joined(dates(table, column), table.cells(time))
    return dates(table, column)


def _other_half(table: Table, column: int, others: list[int], beside: int) -> int | None:
    """The one that is headed as the same end of the stay, or else the one `beside` it, or the only date."""
    sides = {n: (marks_start(table.header[n]), marks_end(table.header[n])) for n in (column, *others)}
    alike = [n for n in others if sides[n] == sides[column] and any(sides[n])]
    alone = others if len(others) == 1 and beside < column else []
    return next(iter(alike or [n for n in others if n == beside] or alone), None)


def _used(table: Table, times_s: Array, cells: list[list[str]], clock: Clock) -> Indices:
    """The rows that may touch the run. One that lacks a time may be as long as the file's longest stay."""
    arrival_s, departure_s = times_s
    longest_s = np.fmax.reduce(departure_s - arrival_s, initial=DAY_S)
    from_s = np.where(np.isnan(arrival_s), departure_s - longest_s, arrival_s)
    to_s = np.where(np.isnan(departure_s), arrival_s + longest_s, departure_s)
    reversed_inside = (to_s <= from_s) & (from_s >= 0) & (from_s < clock.end_s)
    used = ~((to_s <= 0) | (from_s >= clock.end_s)) | reversed_inside
    # A row with no digit is no visit, and nor are totals and notes below the last one.
    for row in np.flatnonzero(np.isnan(times_s).all(axis=0)).tolist():
        used[row] = any(sign.isdigit() for cell in table.rows[row] for sign in cell)
    timed = np.flatnonzero(np.isfinite(times_s).any(axis=0))
    for row in range(timed[-1] + 1, len(used)) if len(timed) else ():
        used[row] = any(column[row][:1].isdigit() and ":" in column[row] for column in cells)
    return np.flatnonzero(used)


def _unix_times(moment: datetime | None, zone: tzinfo) -> tuple[float, float]:
    """The time, and the time to within an hour, which is known even where the clocks change."""
    if moment is None:
        return np.nan, np.nan
    found = [moment.timestamp()] if moment.tzinfo else readings(moment, zone)
    return (found[0], found[0]) if len(found) == 1 else (np.nan, moment.replace(tzinfo=zone).timestamp())


def _why_no_time(text: str, moment: datetime | None, zone: tzinfo) -> str:
    try:
        if moment is not None:
            parse_moment(moment, zone)
    except ValueError as error:
        return f"{error}; a file that ignores summer time needs a timezone, such as UTC+1"
    return f"expected a date and time such as 2024-07-16 08:00, got {text[:40]!r}"
