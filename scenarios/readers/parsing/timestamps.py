"""Dates and times as files spell them."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_OFFSETS_H = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cst": -6, "cdt": -5},
    **{"mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_SUMMER_TIMES = {
    **{"cet": "Europe/Brussels", "mez": "Europe/Berlin", "eet": "Europe/Athens", "wet": "Europe/Lisbon"},
    **{"bst": "Europe/London", "ept": "America/New_York"},
}
"""In a header, these words stand for a clock with summer time."""
_OFFSET = r"(?:utc|gmt)?\s*([-+])(\d\d?):?([0-5]\d)?"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<a>\d{{4}}|\d\d?|{_MONTH})(?P<mark>[-./ ]) ?(?P<b>\d\d?|{_MONTH})(?:(?P=mark)|,) ?"
    r"(?P<c>\d{4}|\d\d?)"
    r"(?:(?:t|_|,?\s+)(?P<hour>\d\d?)[:.](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:\.\d+)?))?"
    rf"\s*(?P<half>[ap]m)?\s*\(?(?P<zone>{_OFFSET}|{'|'.join(_OFFSETS_H)})?\)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"\d{8}[T: ]\d{4}(?:\d\d)?(?:Z|[-+]\d{4})?")
_SERIAL = re.compile(r"[2-7]\d{4}(?:[.,](\d+))?")
_RANGE = re.compile(r"(?<!\s)\s+[-–]\s+|(?:(?<=^\d\d:\d\d)|(?<=^\d:\d\d))[-–](?=\d)")
_WORD = re.compile(r"[A-ZÀ-Þ]+(?![a-zß-ž])|[^\W\d_][a-zß-ž]*")

_MINUTES = {f" {n // 60:02}:{n % 60:02}": timedelta(minutes=n) for n in range(1440)}
"""The times that can follow a date such as 16.07.2024. Many rows share that date, which is read only once."""


def _has_plain_time(cell: str) -> bool:
    return cell[10:] in _MINUTES and cell[2] in "./" and cell[6:10].isdigit()


def words(title: str) -> list[str]:
    """The words of a header in lower case, whatever separates them: `HourUTC` has `hour` and `utc`."""
    return [word.lower() for word in _WORD.findall(title)]


def range_ends(cell: str) -> list[str]:
    """The start of a range and its end, or just the one moment."""
    return _RANGE.split(cell.strip(), maxsplit=1)


def is_stamp(cell: str) -> bool:
    """Whether a cell is spelt like a date, with or without a time, or like a range that starts with one."""
    start = range_ends(cell)[0]
    return bool(_STAMP.fullmatch(start) or _COMPACT.fullmatch(start))


def is_serial(cell: str) -> bool:
    """Whether this can be a date from which a spreadsheet has lost the format, such as 45489.25."""
    return _SERIAL.fullmatch(cell) is not None


def parse_zone(name: str) -> tzinfo:
    """A zone by its IANA name, or a fixed offset such as `+01:00` or `UTC+1`."""
    try:
        if found := re.fullmatch(_OFFSET, name.strip(), re.IGNORECASE):
            offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
            return timezone(offset if found[1] == "+" else -offset)
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"expected a time zone such as Europe/Berlin, UTC or UTC+1, got {name!r}") from None


def zone_in(title: str) -> tzinfo | None:
    """The zone that the header of a time column names."""
    if found := re.search(rf"(?=utc|gmt){_OFFSET}", title, re.IGNORECASE):
        return parse_zone(found[0])
    if found := re.search(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/[\w/-]+", title):
        return parse_zone(found[0])
    found_words = words(title)
    for word, name in _SUMMER_TIMES.items():
        if word in found_words:
            return ZoneInfo(name)
    if any(re.search("^(?:utc|gmt)|(?:utc|gmt)$", word) for word in found_words):
        return UTC
    return None


def fixed_zone(text: str) -> tzinfo | None:
    """The offset that a text such as `CEST`, `PDT` or `+02:00` stands for."""
    if (hours := _OFFSETS_H.get(text.lower())) is not None:
        return timezone(timedelta(hours=hours))
    found = re.fullmatch(_OFFSET, text, re.IGNORECASE)
    return parse_zone(text) if found and int(found[2]) < 24 else None


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """The order of day and month in dates such as 01/02/2024, or None if they leave it open."""
    day_first = month_first = open_ = 0
    for cell, count in Counter(cell[:10] if _has_plain_time(cell) else cell for cell in cells).items():
        found = None if cell[4:5] == "-" and cell[:4].isdigit() else _STAMP.fullmatch(cell)
        if found and len(found["a"]) <= 2 and found["b"].isdigit():
            day_first += count * (int(found["a"]) > 12 or found["mark"] == ".")
            month_first += count * (int(found["b"]) > 12)
            open_ += found["a"].lstrip("0") != found["b"].lstrip("0")
    return None if open_ and day_first == month_first else day_first >= month_first


def parse_stamp(text: str, day_first: bool) -> datetime | None:
    """A moment, with a zone only if the text gives one. None if it is no date from 1900 to 2200."""
    if _has_plain_time(text):
        day = _day(text[:10], day_first)
        return day and day + _MINUTES[text[10:]]
    try:
        moment = _parse(text, day_first)
    except (ValueError, OverflowError):
        return None
    if moment and moment.year < 100:  # some logs write 2014 as 0014
        moment = moment.replace(year=moment.year + 2000)
    return moment if moment and 1900 <= moment.year <= 2200 else None


_day = lru_cache(maxsize=64)(parse_stamp)


def _parse(text: str, day_first: bool) -> datetime | None:
    if serial := _SERIAL.fullmatch(text):
        seconds = round(float(text.replace(",", ".")) * 86400)
        # With few decimals, a time that is no quarter of an hour has been rounded by minutes.
        exact = len(serial[1] or "") >= 5 or seconds % 900 == 0
        return datetime(1899, 12, 30) + timedelta(seconds=seconds) if exact else None
    if text.isdigit():
        digits = len(text)  # Unix time, in seconds or milliseconds
        return datetime.fromtimestamp(int(text[:10]), UTC) if digits in (10, 13) else None
    if "." not in text[:16]:  # ISO 8601 would take 08.30 for a fraction
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    found = _STAMP.fullmatch(text)
    if not found:
        return None
    hour = int(found["hour"] or 0)
    if hour > (12 if found["half"] else 24):
        return None
    if found["half"]:
        hour = hour % 12 + (12 if found["half"].lower() == "pm" else 0)
    since = timedelta(hours=hour, minutes=int(found["minute"] or 0), seconds=float(found["second"] or 0))
    moment = _date(found["a"], found["b"], found["c"], day_first) + since
    if not found["zone"]:
        return moment
    zone = fixed_zone(found["zone"])
    return moment.replace(tzinfo=zone) if zone else None


def _date(a: str, b: str, c: str, day_first: bool) -> datetime:
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif a.isalpha() or (b.isdigit() and not day_first):
        month, day, year = a, b, c
    else:
        day, month, year = a, b, c
    number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
    return datetime(int(year) + (2000 if len(year) == 2 else 0), number, int(day))
