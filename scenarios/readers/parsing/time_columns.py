"""Finds the times in a table, and turns them into seconds from the run's start."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from itertools import pairwise

import numpy as np

from ....core.arrays import Array
from ....core.clock import DAY_S, HOUR_S, Clock, readings
from .options import TableFile
from .table import Table
from .timestamps import is_serial, is_stamp, range_ends

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d)?(?:\s*[ap]m)?", re.IGNORECASE)
_TIME_TITLE = re.compile(r"time|date|zeit|epoch|unix", re.IGNORECASE)
_SERIAL_TITLE = re.compile(
    r"(?:date|time|stamp|datum|zeit|start|from|von|end|to|bis|utc|[\s_/()])+", re.IGNORECASE
)
_END_WORDS = {"end", "ending", "ende", "bis", "to", "until", "stop", "endtime"}


@dataclass(frozen=True)
class Times:
    """When each row of a table holds."""

    stamps_s: Array
    """NaN for a row whose time is unreadable or does not exist."""
    lengths_s: Array
    """NaN for a row that does not state its end."""
    at_end: bool
    """Whether a stamp is the end of its row's interval."""
    cells: list[str]


def time_columns(table: Table) -> list[int]:
    """The columns that hold dates, times of day, or both."""
    return [column for column in range(len(table.header)) if _dated(table, column) or _timed(table, column)]


def _mostly(flags: list[bool]) -> bool:
    return any(flags) and 2 * sum(flags) >= len(flags)


def _dated(table: Table, column: int) -> bool:
    serial = _SERIAL_TITLE.fullmatch(table.header[column]) is not None
    if serial and _mostly([is_serial(cell) for cell in table.sample(column)]):
        return True
    unix = _TIME_TITLE.search(table.header[column]) is not None
    return _mostly(
        [is_stamp(c) or (unix and c.isdigit() and len(c) in (10, 13)) for c in table.sample(column)]
    )


def _timed(table: Table, column: int) -> bool:
    return _mostly([_TIME_OF_DAY.fullmatch(range_ends(cell)[0]) is not None for cell in table.sample(column)])


def _is_end(title: str) -> bool:
    words = {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", title)}
    return bool(words & _END_WORDS) and not words & {"from", "von", "start"}


def open_meteo_site(table: Table) -> dict[str, str]:
    """The fields above the table in a file from Open-Meteo. Empty for any other file."""
    for names, values in pairwise(table.preamble):
        fields = {name.strip().lower(): value.strip() for name, value in zip(names, values, strict=False)}
        if "utc_offset_seconds" in fields:
            return fields
    return {}


def read_times(table: Table, options: TableFile, clock: Clock) -> Times:
    """The time of each row, from a column of timestamps or ranges, or from one of dates and one of times."""
    columns = sorted(time_columns(table), key=lambda column: _is_end(table.header[column]))
    dated = [column for column in columns if _dated(table, column)]
    if not dated:
        raise table.error(
            "found no column of dates and times such as 2024-07-16 08:00; "
            "for a series without one, give the length of a row, as in every: 1h"
        )
    column, cells, ends = dated[0], table.cells(dated[0]), [""] * len(table.rows)
    timed = [other for other in columns if other not in dated]
    if timed and not any(":" in cell for cell in table.sample(column)):
        column = timed[0]
        cells = [f"{day} {range_ends(at)[0]}" for day, at in zip(cells, table.cells(column), strict=True)]
    elif any(len(range_ends(cell)) > 1 for cell in table.sample(column)):
        cells, ends = ([[*range_ends(cell), ""][side] for cell in cells] for side in (0, 1))
    elif dated[-1] != column and _is_end(table.header[dated[-1]]):
        ends = table.cells(dated[-1])
    starts, stops = options.moments(table, cells, ends)
    zone = options.stated_zone(table, column) or options.stated_zone(table, dated[0]) or _file_zone(table)
    stamps = _unix_times(starts, zone or clock.zone)
    if zone is None:
        _refuse_other_clock(table, starts, stamps, columns, clock)
    _refuse_shuffled(table, starts, stamps - clock.start_unix, clock)
    lengths = np.array([_length_s(start, stop) for start, stop in zip(starts, stops, strict=True)])
    return Times(stamps - clock.start_unix, lengths, _is_end(table.header[column]), cells)


def _file_zone(table: Table) -> tzinfo | None:
    """Open-Meteo names a zone with summer time, yet keeps one offset all year."""
    offset = open_meteo_site(table).get("utc_offset_seconds")
    if offset is None:
        return None
    if not re.fullmatch(r"-?[0-5]?\d{1,4}(?:[.,]0*)?", offset):
        raise table.error(f"expected whole seconds as utc_offset_seconds above this line, got {offset!r}")
    return timezone(timedelta(seconds=float(offset.replace(",", "."))))


def _length_s(start: datetime | None, stop: datetime | None) -> float:
    if start is None or stop is None or (start.tzinfo is None) != (stop.tzinfo is None) or stop <= start:
        return np.nan
    return (stop - start).total_seconds()


def _unix_times(moments: list[datetime | None], zone: tzinfo) -> Array:
    """In a repeated hour, the order of the rows tells the first reading of the clock from the second."""
    walls = [moment for moment in moments if moment and moment.tzinfo is None]
    newest_first = 2 * sum(a > b for a, b in pairwise(walls)) >= len(walls)
    times, seen = np.full(len(moments), np.nan), set()
    midnight_s = cache(lambda day: _plain_midnight_s(day, zone))
    for row in range(len(moments))[:: -1 if newest_first else 1]:
        moment = moments[row]
        if moment is None:
            continue
        if moment.tzinfo:
            times[row] = moment.timestamp()
        elif (start_s := midnight_s(moment.date())) is not None:
            since_s = 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6
            times[row] = start_s + since_s
        elif found := readings(moment, zone):
            times[row] = found[-1 if moment in seen else 0]
            seen.add(moment)
    return times


def _plain_midnight_s(day: date, zone: tzinfo) -> float | None:
    """The Unix time at which a day begins, unless the clocks change on it."""
    first, last = (readings(datetime.combine(day, at), zone) for at in (time(), time(23, 59, 59)))
    return first[0] if len(first) == len(last) == 1 and last[0] - first[0] == DAY_S - 1 else None


def _refuse_shuffled(table: Table, moments: list[datetime | None], stamps_s: Array, clock: Clock) -> None:
    """Among rows in no order, nothing tells the first of two equal times from the second."""
    first: dict[datetime | None, int] = {}
    for row in np.flatnonzero((stamps_s > -HOUR_S - 1) & (stamps_s < clock.end_s + HOUR_S)):
        other = first.setdefault(moments[row], int(row))
        if stamps_s[other] == stamps_s[row] or table.rows[other] == table.rows[row]:
            continue
        # Rows that run forward or back in time have nothing from another hour between these two.
        early_s, late_s = sorted((stamps_s[other], stamps_s[row]))
        between_s = stamps_s[other:row]
        outside = (between_s <= early_s - HOUR_S) | (between_s >= late_s + HOUR_S)
        if outside.any() and late_s >= 0 and early_s < clock.end_s:
            raise table.error(
                f"the clocks show {moments[row]:%Y-%m-%d %H:%M} twice, "
                f"here and on line {table.lines[other]}, and the rows are in no order that tells which came "
                "first; sort them, or add offsets",
                int(row),
            )


def _refuse_other_clock(
    table: Table, moments: list[datetime | None], stamps: Array, columns: list[int], clock: Clock
) -> None:
    """Values in the hour that the clocks skip show that the file ignores summer time, in all its rows."""
    for row in np.flatnonzero(np.isnan(stamps)):
        others = "".join(cell for column, cell in enumerate(table.rows[row]) if column not in columns)
        if moments[row] and re.search(r"\d", others):
            raise table.error(
                f"{moments[row]:%Y-%m-%d %H:%M} does not exist in {clock.timezone}, so the file seems to "
                "keep another clock; name it, as in timezone: UTC or timezone: UTC+1",
                int(row),
            )
