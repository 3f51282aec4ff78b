"""The time of each row in seconds from the run's start, and which end of the row it marks."""

import re
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta

import numpy as np

from ....core.arrays import Array
from ....core.clock import DAY_S, HOUR_S, Clock
from ..parsing.options import Stamps, TableFile
from ..parsing.table import Table
from ..parsing.timestamps import words
from .time_columns import MIDNIGHT, TimeCells, marks_end, marks_start, time_cells, time_columns
from .wall_clock import Moments, numbered_starts, refuse_shuffled, skipped_hour, unix_times
from .zones import ASSUMED, Zoned, reconciled, zoned

_DAY_END = re.compile(r"[ T]24:00(?::00)?$")
SETTLE = "add stamps: start or stamps: end"


@dataclass(frozen=True)
class Times:
    """When each row of a table holds."""

    stamps_s: Array
    """NaN for a row whose time is unreadable or does not exist."""
    lengths_s: Array
    """NaN for a row that does not state its end."""
    at_end: bool
    """Whether a stamp is the end of its row's interval."""
    held: bool
    """Whether rows are changes of a state, each of which holds until the next, however late that comes."""
    cells: list[str]
    zone: str
    """In which zone the times were read and why, in a few words."""
    end: str
    """Which end they were taken to mark and why, in a few words."""
    doubts: tuple[str, ...]
    end_doubts: tuple[str, ...]
    """Those about which end they mark, which do not concern a meter's readings."""


def read_times(table: Table, options: TableFile, clock: Clock, stamps: Stamps | None = None) -> Times:
    """The time of each row. `stamps` says which end it marks, where the table is not to decide that."""
    if not (found := time_cells(table)):
        raise table.error(
            "found no column of dates and times such as 2024-07-16 08:00; "
            "for a series without one, give the length of a row, as in every: 1h"
        )
    first, *others = found
    starts, stops = options.moments(table, first.cells, first.ends or [])
    column = zoned(table, first.title, first.columns[0], starts, options, clock)
    lengths_s = _lengths_s(starts, stops)
    if first.numbers:
        at_end, why, doubt = _numbering(first, stamps)
        numbers = [n if n is None else n - at_end for n in first.numbers]
        column = replace(column, moments=numbered_starts(starts, numbers, first.period_s, column.zone))
        lengths_s = np.full(len(starts), first.period_s if at_end else np.nan)
        end, at_end = f"numbers mark {why}", False
    elif np.isfinite(lengths_s).any():
        at_end, end, doubt = False, "rows state their start and end", ""
    else:
        at_end, why, doubt = _which_end(first, starts, stamps)
        end = f"stamps mark {why}"
    for other in others[:3]:
        column = _beside(table, column, other, options, at_end, clock)
    if at_end and all(moment.second == 59 for moment in column.moments if moment):
        column = replace(
            column, moments=[m and m.replace(microsecond=0) + timedelta(seconds=1) for m in column.moments]
        )
    stamps_s, doubts = unix_times(column.moments, column.zone, at_end), list(column.doubts)
    if column.source == ASSUMED and np.isnan(stamps_s).any():
        doubts += skipped_hour(table, column.moments, stamps_s, time_columns(table), clock)
    stamps_s -= clock.start_unix
    refuse_shuffled(table, column.moments, stamps_s, clock)
    held = words(first.title) in (["last", "changed"], ["last", "updated"])
    end = "each value holds until the next" if held else end
    end_doubts = (
        (str(table.error(f"{doubt}; {SETTLE}")),) if doubt and not (held or table.conventions.format) else ()
    )
    return Times(stamps_s, lengths_s, at_end, held, first.cells, str(column), end, tuple(doubts), end_doubts)


def _beside(
    table: Table, column: Zoned, other: TimeCells, options: TableFile, at_end: bool, clock: Clock
) -> Zoned:
    """The key `timezone` is for the first column, so it does not apply to the others."""
    try:
        (moments,) = options.moments(table, other.cells)
    except ValueError:  # in the wrong order of day and month, it is merely not the same time
        (moments,) = options.model_copy(update={"day_first": True}).moments(table, other.cells)
    unkeyed = options.model_copy(update={"timezone": None})
    return reconciled(
        table, column, zoned(table, other.title, other.columns[0], moments, unkeyed, clock), at_end, clock
    )


def _lengths_s(starts: Moments, stops: Moments) -> Array:
    """An end such as 00:14:59 or 00:14 is the last second or minute of its quarter of an hour."""
    if not stops:
        return np.full(len(starts), np.nan)
    lengths_s = np.array([_length_s(start, stop) for start, stop in zip(starts, stops, strict=True)])
    known_s = lengths_s[np.isfinite(lengths_s)]
    if not (known_s % DAY_S).any() and len(known_s) > 1 and not set(starts) & set(stops) - {None}:
        return np.asarray(lengths_s + DAY_S)  # dates, whose last day counts too
    for whole_s, short_s in ((60, 1), (300, 60)):
        if ((-known_s % whole_s > 0) & (-known_s % whole_s <= short_s)).all():
            return np.asarray(np.ceil(lengths_s / whole_s) * whole_s)
    return lengths_s


def _length_s(start: datetime | None, stop: datetime | None) -> float:
    if start is None or stop is None or (start.tzinfo is None) != (stop.tzinfo is None) or stop <= start:
        return np.nan
    return (stop - start).total_seconds()


def _stated_end(title: str, stamps: Stamps | None) -> tuple[bool, str, str] | None:
    if stamps:
        return stamps == "end", f"the {stamps} (as given)", ""
    if marks_end(title) or marks_start(title):
        return marks_end(title), f"the {'end' if marks_end(title) else 'start'} (header)", ""
    return None


def _numbering(found: TimeCells, stamps: Stamps | None) -> tuple[bool, str, str]:
    """Whether the number of an hour or period is its end, the reason, and the doubt if that is a guess."""
    numbers = [number for number in found.numbers or () if number is not None]
    if stated := _stated_end(found.title, stamps):
        return stated
    if min(numbers) == 0:
        return False, "the start (they run from 0)", ""
    if max(numbers) * found.period_s >= 24 * HOUR_S:
        return True, "the end (they run from 1)", ""
    at_end = min(numbers) == 1
    side = "end" if at_end else "start"
    doubt = f"no hour is numbered 0 or 24, and each is taken to {side} its row"
    return at_end, f"the {side} (assumed)", doubt


def _which_end(found: TimeCells, moments: Moments, stamps: Stamps | None) -> tuple[bool, str, str]:
    """Whether a stamp ends its row, the reason, and the doubt if that is a guess."""
    if stated := _stated_end(found.title, stamps):
        return stated
    if any(map(_DAY_END.search, found.cells[:3000])) and not any(map(MIDNIGHT.search, found.cells)):
        return True, "the end (days end at 24:00)", ""
    known = [moment.replace(tzinfo=None) for moment in (*moments[:50], *moments[-50:]) if moment]
    known = sorted(set(known))
    if len(known) > 1 and all(moment.second == 59 and moment.minute % 5 == 4 for moment in known):
        return True, "the end (they end on 59 seconds)", ""
    spacing, hour = known[1] - known[0] if len(known) > 2 else timedelta.max, timedelta(hours=1)
    if spacing <= hour and (known[0] - spacing).time() == time():
        problem, ends_a_day = f"the first stamp is {known[0]:%H:%M}", known[-1].time() == time()
        # Hours from 01:00 to midnight are also what a day in UTC looks like in central Europe.
        if ends_a_day and spacing < hour:
            return (
                True,
                "the end (assumed)",
                f"{problem} and the last midnight, so each is taken to end its row",
            )
        if ends_a_day or spacing < hour:
            return (
                False,
                "the start (assumed)",
                f"{problem}, so each may end its row, but is taken to start it",
            )
    return False, "the start (assumed)", ""
