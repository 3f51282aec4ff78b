"""From what a clock on the wall shows to Unix time, through the hours that it skips and repeats."""

from collections import Counter
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache
from itertools import pairwise

import numpy as np

from ....core.arrays import Array
from ....core.clock import DAY_S, HOUR_S, Clock, readings
from ..parsing.table import Table

Moments = list[datetime | None]
_SECOND = timedelta(seconds=1)


def unix_times(moments: Moments, zone: tzinfo, at_end: bool = False) -> Array:
    """In a repeated hour, the order of the rows tells the first reading of the clock from the second."""
    walls = [moment for moment in moments if moment and moment.tzinfo is None]
    newest_first = 2 * sum(a > b for a, b in pairwise(walls)) >= len(walls)
    times, changing = np.full(len(moments), np.nan), {}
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
        else:
            changing[row] = moment
    counts, seen = Counter(changing.values()), set()
    for row, moment in changing.items():
        found = readings(moment, zone)
        # An interval that ends as the clocks change may be stamped by the old clock, and not by the new.
        is_only_stamp = not found and moment + timedelta(hours=1) not in counts
        if at_end and (is_only_stamp or (found and counts[moment] > 1)):
            found = sorted({*found, *(before + 1 for before in readings(moment - _SECOND, zone))})
        if found:
            times[row] = found[-1 if moment in seen else 0]
            seen.add(moment)
    return times


def _plain_midnight_s(day: date, zone: tzinfo) -> float | None:
    """The Unix time at which a day begins, unless the clocks change on it."""
    first, last = (readings(datetime.combine(day, at), zone) for at in (time(), time(23, 59, 59)))
    return first[0] if len(first) == len(last) == 1 and last[0] - first[0] == DAY_S - 1 else None


def numbered_starts(days: Moments, numbers: list[int | None], period_s: float, zone: tzinfo) -> Moments:
    """When each period begins, if `numbers` counts those of a day from 0.

    On a day of 23 or 25 hours, some files count on to the day's end and others follow the clock.
    """
    numbers = list(numbers)
    for row in (row for row in range(1, len(numbers) - 1) if numbers[row] == 24 and period_s == HOUR_S):
        if days[row - 1] == days[row + 1]:  # the repeated hour stands in its place, as number 25
            numbers[row] = min(numbers[row - 1] or 0, numbers[row + 1] or 0)
    last: dict[datetime, int] = {}
    for day, number in zip(days, numbers, strict=True):
        if day and number is not None:
            last[day] = max(last.get(day, 0), number)
    counted_from_s = {}
    for day, number in last.items():
        from_s, to_s = (at.replace(tzinfo=zone).timestamp() for at in (day, day + timedelta(days=1)))
        filled_s = (number + 1) * period_s
        if to_s - from_s != DAY_S and (filled_s == to_s - from_s or (period_s < HOUR_S and filled_s < DAY_S)):
            counted_from_s[day] = from_s

    def start(day: datetime, since_s: float) -> datetime | None:
        if day in counted_from_s:
            return datetime.fromtimestamp(counted_from_s[day] + since_s, UTC)
        return day + timedelta(seconds=since_s) if since_s < DAY_S else None

    return [
        start(day, n * period_s) if day and n is not None else None
        for day, n in zip(days, numbers, strict=True)
    ]


def refuse_shuffled(table: Table, moments: Moments, stamps_s: Array, clock: Clock) -> None:
    """Among rows in no order, nothing tells the first of two equal times from the second."""
    first: dict[datetime | None, int] = {}
    for row in np.flatnonzero((stamps_s > -HOUR_S - 1) & (stamps_s < clock.end_s + HOUR_S)).tolist():
        other = first.setdefault(moments[row], row)
        if other == row or stamps_s[other] == stamps_s[row] or table.rows[other] == table.rows[row]:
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
                row,
            )


def skipped_hour(table: Table, moments: Moments, stamps: Array, columns: set[int], clock: Clock) -> list[str]:
    """The doubt, if rows in the hour that the clocks skip only pad a local file.

    Values of their own show that the file ignores summer time in all its rows, and it is refused.
    """

    def values(row: int) -> tuple[str, ...]:
        return tuple(cell.strip() for n, cell in enumerate(table.rows[row]) if n not in columns)

    def is_zero(row: int) -> bool:
        return not any(sign in "123456789" for cell in values(row) for sign in cell)

    skipped = [
        row
        for row in np.flatnonzero(np.isnan(stamps)).tolist()
        if moments[row] and any(sign.isdigit() for cell in values(row) for sign in cell)
    ]
    if not skipped:
        return []
    # Padding is zeros among other values, or a copy of values beside it.
    reach = range(-min(len(skipped), 60), min(len(skipped), 60) + 1)
    real = {*np.flatnonzero(np.isfinite(stamps)).tolist()}
    near = {values(n) for row in skipped for n in (row + by for by in reach) if n in real and not is_zero(n)}
    is_padded = bool(near) and all(is_zero(row) or values(row) in near for row in skipped)
    repeats = [n for moment, n in Counter(moments).items() if moment and _is_repeated(moment, clock.zone)]
    problem = f"{moments[skipped[0]]:%Y-%m-%d %H:%M} does not exist in {clock.timezone}"
    keys = (
        f"add timezone: {clock.timezone} if that row only pads a local file, "
        "or name the clock that it keeps all year, as in timezone: UTC or timezone: UTC+1"
    )
    if repeats and min(repeats) > 1:  # only a local file has the repeated hour twice
        return []
    if repeats or not is_padded:
        raise table.error(f"{problem}, so the file seems to keep another clock; {keys}", skipped[0])
    return [str(table.error(f"{problem}, and is left out; to settle this, {keys}", skipped[0]))]


def _is_repeated(moment: datetime, zone: tzinfo) -> bool:
    return moment.tzinfo is None and moment.hour < 4 and len(readings(moment, zone)) > 1
