"""Finds the columns of a table that tell the time, and joins them into one text for each row."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from ....core.clock import DAY_S, HOUR_S
from ..parsing.table import Table
from ..parsing.timestamps import is_serial, is_stamp, range_ends, words

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s*[ap]m)?", re.IGNORECASE)
_TIME_TITLE = re.compile(r"time|date|datum|zeit|epoch|unix", re.IGNORECASE)
_SERIAL_TITLE = re.compile(
    r"(?:date|time|stamp|datum|zeit|start|from|von|end|to|bis|utc|[\s_/()])+", re.IGNORECASE
)
_ZERO_HOUR = re.compile(r"0?0:00(?::00)?|12:00(?::00)?\s*am", re.IGNORECASE)
_LAST_HOUR = re.compile(r"23:|11:.*pm", re.IGNORECASE)
MIDNIGHT = re.compile(rf"[ T](?:{_ZERO_HOUR.pattern})$", re.IGNORECASE)
"""The time of day at the end of a cell, if it is the start of the date before it."""
_WITH_TIME = re.compile(r"\d{10,}|\d{5}[.,]\d*[1-9]\d*|\d{8}[T ]\d+.*|\S+[ T]\d\d?\.\d\d.*")
_DIGITS = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:([01]\d|2[0-4]):?([0-5]\d)?([0-5]\d)?)?")

_START = re.compile(
    r"start|begin|^(?:from|von|van|fra|från|od|desde|début|debut|inicio|início|inizio|alku.*)$"
)
_END = re.compile(
    r"^(?:end(?:ing|ed|datum|zeit.*)?|to|until|stop|he|bis|fine?|fim|hasta|koniec|konec)$"
    r"|^(?:intervall|zeitraum|perioden|lade|mess)?ende$|end(?:time|date)$|^eind|^slut|^loppu|^päätty"
)
_END_IF_OUTERMOST = {"tot", "til", "till", "do"}
"""Within a header these mean something else, as in the Portuguese `Data do consumo`."""

_PARTS = {
    "year": "year|yr|yyyy|jahr|année|annee|año|ano|anno|jaar|år|rok|vuosi",
    "month": "month|mo|mm|monat|mois|mes|mês|mese|maand|måned|månad|miesiąc",
    "day": "day|dy|dd|tag|jour|día|dia|giorno|dag|dzień|päivä",
    "hour": "hour|hr|hh|he|time|stunde|heure|hora|ora|uur|timme|godzina",
    "minute": "minute|min|mi|minuto|minuut|minut|minuta",
    "period": "period|interval|periode|période|periodo|período",
}
_PART_RANGES = {"year": (1900, 2200), "month": (1, 12), "day": (1, 31), "hour": (0, 25), "minute": (0, 60)}


@dataclass(frozen=True)
class TimeCells:
    """The time of each row as text, from one column or from several."""

    title: str
    """The headers of those columns."""
    columns: tuple[int, ...]
    cells: list[str]
    ends: list[str] | None = None
    """Where the rows state their ends too."""
    numbers: list[int | None] | None = None
    """If `cells` are only dates, the number of each row's hour or period within its day."""
    period_s: float = HOUR_S


def marks_end(title: str) -> bool:
    """Whether a header says that its times are ends, as `Hour Ending`, `Bis` and `Slutt` do."""
    found = words(title)
    ends = any(map(_END.search, found)) or bool(_END_IF_OUTERMOST & {*found[:1], *found[-1:]})
    return ends and not marks_start(title)


def marks_start(title: str) -> bool:
    """Whether a header says that its times are starts."""
    return any(map(_START.search, words(title)))


def time_columns(table: Table) -> set[int]:
    """The columns that hold dates, times of day, or their parts."""
    whole = {n for n in range(len(table.header)) if is_dated(table, n) or is_timed(table, n)}
    return whole | {column for found in time_cells(_head(table)) for column in found.columns}


def _head(table: Table) -> Table:
    return replace(table, rows=table.rows[:2000], lines=table.lines[:2000])


def _mostly(flags: list[bool]) -> bool:
    return any(flags) and 2 * sum(flags) >= len(flags)


def is_dated(table: Table, column: int) -> bool:
    """Whether a column holds dates, with or without times of day."""
    title, sample = table.header[column], table.sample(column)
    names_a_time = _SERIAL_TITLE.fullmatch(title) or {"utc", "gmt", "local"} & set(words(title))
    if names_a_time and _mostly([is_serial(cell) for cell in sample]):
        return True
    unix = _TIME_TITLE.search(title) is not None
    return _in_digits(table, column) or _mostly(
        [is_stamp(c) or (unix and c.isdigit() and len(c) in (10, 13)) for c in sample]
    )


def is_timed(table: Table, column: int) -> bool:
    """Whether a column holds times of day, or ranges of them."""
    return _mostly([_TIME_OF_DAY.fullmatch(range_ends(cell)[0]) is not None for cell in table.sample(column)])


def _in_digits(table: Table, column: int) -> bool:
    """Whether dates are written as 2025071413. A whole column of Unix times never looks like that."""
    sample = [cell for cell in table.sample(column) if cell[0].isdigit()]
    return bool(_TIME_TITLE.search(table.header[column]) and sample and all(map(_DIGITS.fullmatch, sample)))


def dates(table: Table, column: int) -> list[str]:
    """The cells of a column that `is_dated`, in a form that `parse_stamp` reads."""
    if not _in_digits(table, column):
        return table.cells(column)
    return [_from_digits(cell) for cell in table.cells(column)]


def _from_digits(cell: str) -> str:
    if not (found := _DIGITS.fullmatch(cell)):
        return cell
    year, month, day, hour, minute, second = found.groups("")
    return f"{year}-{month}-{day}" + (hour and f" {hour}:{minute or '00'}:{second or '00'}")


def has_only_days(cells: list[str]) -> bool:
    """Whether dates come with no time of day, or all with the midnight that a spreadsheet adds."""
    top = cells[:200]
    if len(set(top)) < len(top):
        top = [MIDNIGHT.sub("", cell) for cell in top]
    return not any(":" in cell or _WITH_TIME.fullmatch(cell) for cell in top)


def joined(days: list[str], times: list[str]) -> list[str]:
    """Each date with its time of day, or with the start of its range."""
    return [
        f"{MIDNIGHT.sub('', day)} {range_ends(at)[0]}".strip() for day, at in zip(days, times, strict=True)
    ]


def time_cells(table: Table) -> list[TimeCells]:
    """The times of the rows, and then any other full times beside them, such as the same in UTC."""
    columns = sorted(range(len(table.header)), key=lambda column: marks_end(table.header[column]))
    found = [TimeCells(table.header[n], (n,), dates(table, n)) for n in columns if is_dated(table, n)]
    parts = _parts(table)
    if not found and {"year", "month", "day"} <= set(parts):
        own = parts["year"], parts["month"], parts["day"]
        days = [f"{y}-{m:0>2}-{d:0>2}" for y, m, d in zip(*(_whole(table, n) for n in own), strict=True)]
        found = [TimeCells(", ".join(table.header[n] for n in own), own, days)]
    if not found:
        return []
    first, full = found[0], [each for each in found[1:] if not has_only_days(each.cells)]
    if has_only_days(first.cells):
        timed = [n for n in columns if is_timed(table, n)]
        if (with_time := _with_time_of_day(table, first, timed, parts)) is not first:
            return [with_time, *full]
        if full and len(set(first.cells)) < len(first.cells):  # a column of the day beside the full time
            first, *full = found = full
    if any(len(range_ends(cell)) > 1 for cell in first.cells[:20]):
        cells, ends = ([[*range_ends(cell), ""][side] for cell in first.cells] for side in (0, 1))
        first = replace(first, cells=cells, ends=ends)
    elif not marks_end(first.title):
        last = [each for each in found if marks_end(each.title) and _rest(each.title) == _rest(first.title)]
        last = last or [each for each in found if marks_end(each.title)]
        first = replace(first, ends=last[-1].cells) if last else first
    return [first, *(each for each in full if marks_end(each.title) == marks_end(first.title))]


def _rest(title: str) -> list[str]:
    return [word for word in words(title) if not (_START.search(word) or _END.search(word))]


def _whole(table: Table, column: int) -> list[str]:
    return [re.sub(r"[.,]0*$", "", cell) for cell in table.cells(column)]


def _parts(table: Table) -> dict[str, int]:
    """The first column of whole numbers that is headed like each part of a date."""
    found: dict[str, int] = {}
    for column, title in enumerate(table.header):
        own = words(title)
        for part in (
            part for part, names in _PARTS.items() if set(own) & set(names.split("|")) and part not in found
        ):
            low, high = _PART_RANGES.get(part, (0, 300))
            sample = [re.fullmatch(r"([0-9]{1,4})(?:[.,]0*)?", cell) for cell in table.sample(column)]
            is_rate = any(word in ("per", "kw", "kwh", "wh", "mw", "mwh", "week") for word in own)
            if not is_rate and _mostly([bool(n and low <= int(n[1]) <= high) for n in sample]):
                found[part] = column
                break
    return found


def _with_time_of_day(table: Table, days: TimeCells, timed: list[int], parts: dict[str, int]) -> TimeCells:
    def along(*columns: int) -> TimeCells:
        title = ", ".join([days.title, *(table.header[n] for n in columns)])
        return TimeCells(title, (*days.columns, *columns), days.cells)

    if timed:
        return _timed(table, along(timed[0]), timed)
    column = parts.get("hour", parts.get("period"))
    if column is None or len(set(days.cells)) == len(days.cells):  # one row a day needs no hour
        return days
    numbers = [int(n) if re.fullmatch("[0-9]{1,3}", n) else None for n in _whole(table, column)]
    if "hour" not in parts:
        per_day = _periods_per_day(days.cells, numbers)
        return replace(along(column), numbers=numbers, period_s=DAY_S / per_day) if per_day else days
    minutes = _whole(table, parts["minute"]) if "minute" in parts else []
    if not any(minute.strip("0") for minute in minutes):
        return replace(along(column, *([parts["minute"]] if minutes else [])), numbers=numbers)
    # Where the hours run from 1 to 24, the minutes count from the start of the hour that ends then.
    back = 24 in numbers and 0 not in numbers
    times = [
        f"{hour - back + int(minute) // 60}:{int(minute) % 60:02}"
        if hour is not None and minute.isdecimal()
        else "?"
        for hour, minute in zip(numbers, minutes, strict=True)
    ]
    return replace(along(column, parts["minute"]), cells=joined(days.cells, times))


def _timed(table: Table, days: TimeCells, timed: list[int]) -> TimeCells:
    """Dates with the times of day in the first of these columns, and their ends if the table has them."""
    times, ends = table.cells(timed[0]), None
    if any(len(range_ends(cell)) > 1 for cell in times[:20]):
        ends = [[*range_ends(cell), ""][1] for cell in times]
    elif marks_end(table.header[timed[-1]]) and not marks_end(table.header[timed[0]]):
        ends = table.cells(timed[-1])
    if ends:
        ends = joined(days.cells, ["24:00" if _ZERO_HOUR.fullmatch(end) else end or "?" for end in ends])
    # Some files close each date with a 00:00 that follows its 23:00, and is thus the next day's.
    midnights = [row for row, time in enumerate(times) if _ZERO_HOUR.fullmatch(time)]
    beside = ([n for n in (row - 1, row + 1) if 0 <= n < len(times)] for row in midnights)
    if all(
        any(days.cells[n] == days.cells[row] and _LAST_HOUR.match(times[n]) for n in near)
        for row, near in zip(midnights, beside, strict=True)
    ):
        times = ["24:00" if _ZERO_HOUR.fullmatch(time) else time for time in times]
    return replace(days, cells=joined(days.cells, times), ends=ends)


def _periods_per_day(days: list[str], numbers: list[int | None]) -> int | None:
    """It takes a whole day to tell hours from half hours and quarters."""
    last: dict[str, int] = {}
    for day, number in zip(days, numbers, strict=True):
        last[day] = max(last.get(day, 0), number or 0)
    usual = Counter(last.values()).most_common(1)[0][0] + (0 in numbers)
    return usual if usual in (24, 48, 96, 288) else None
