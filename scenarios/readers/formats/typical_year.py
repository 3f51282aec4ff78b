"""A typical meteorological year from an EPW, TMY3, PVGIS, NSRDB or DWD file, laid on the run's dates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from ....core.arrays import Array, Indices
from ....core.clock import HOUR_S, Clock
from ....core.errors import InputError
from ....core.series import resample
from ..parsing.numerals import numbers, why_no_number
from ..parsing.table import Table, split
from .weather_services import QUANTITIES

Hour = tuple[int, int, int]
"""Month, day, and the hour from 0 to 23."""

_EPW_COLUMNS = (6, 21, 13, 14, 15)
_TMY3_COLUMNS = ("Dry-bulb", "Wspd", "GHI", "DNI", "DHI")
_PVGIS_COLUMNS = ("T2m", "WS10m", "G(h)", "Gb(n)", "Gd(h)")
_TRY_COLUMNS = {"temp_air_c": "t", "wind_m_per_s": "WG", "ghi_w_per_m2": "B", "dhi_w_per_m2": "D"}
_TRY_HEADER = re.compile(r"^(.* MM +DD +HH .*)\n\*\*\*.*\n", re.MULTILINE)
# Missing values are 99.9, 999 and 9999 in EPW, and -9900 in TMY3.
_MISSING_FROM = dict(zip(QUANTITIES, (99.9, 999, 9999, 9999, 9999), strict=True))
_MISSING_UP_TO = -999


@dataclass(frozen=True)
class TypicalYear:
    """Hourly weather whose rows have a month, a day and an hour, and so fit any year."""

    format: str
    table: Table
    columns: dict[str, int]
    hours: list[Hour | None]
    """The hour of each row, on the file's clock."""
    ahead_h: float
    """How far that clock is ahead of UTC, if each row starts on the hour."""
    site: Mapping[str, object]
    """`latitude_deg` and `longitude_deg`, if the file states them."""


def from_text(text: str, name: str) -> TypicalYear | None:
    """The year in an EPW file or a test reference year of the DWD. `name` begins each message."""
    if re.match(r'\s*"?LOCATION"?,', text, re.IGNORECASE) and "DATA PERIODS" in text[:50_000].upper():
        return _epw(text, name)
    top = _TRY_HEADER.search(text[:10_000])
    return _test_reference_year(text, top, name) if top else None


def _test_reference_year(text: str, top: re.Match[str], name: str) -> TypicalYear:
    """Each row is the hour that ends at HH in UTC+1. B and D are the beam and the sky, on the horizontal."""
    header, first = top[1].split(), text.count("\n", 0, top.end()) + 1
    lines = {n: line.split() for n, line in enumerate(text[top.end() :].split("\n"), first) if line.strip()}
    table = Table(name, ",", [], header, first - 2, list(lines.values()), list(lines))
    stamps = zip(*(table.cells(header.index(part)) for part in ("MM", "DD", "HH")), strict=True)
    hours = [_hour(r"(\d+),(\d+),(\d+)", ",".join(stamp), 1) for stamp in stamps]
    columns = {quantity: table.column(title) for quantity, title in _TRY_COLUMNS.items()}
    beam, sky = (numbers(table, table.column(title), ".") for title in "BD")
    for row, total in zip(table.rows, beam + sky, strict=True):
        row[columns["ghi_w_per_m2"] : columns["ghi_w_per_m2"] + 1] = [f"{total:g}"]
    return TypicalYear("DWD", table, columns, hours, 1.0, {})


def _epw(text: str, name: str) -> TypicalYear:
    rows = list(split(text, ",", name))
    first = 1 + next((n for n, (_, cells) in enumerate(rows) if cells[0].upper() == "DATA PERIODS"), 7)
    header = [f"field {column + 1}" for column in range(40)]
    above, below = [cells for _, cells in rows[:first]], rows[first:]
    table = Table(name, ",", above, header, rows[0][0], [c for _, c in below], [line for line, _ in below])
    if [cell.strip() for cell in above[-1][2:3]] != ["1"]:
        raise table.error("expected an EPW file with one record an hour in DATA PERIODS")
    latitude, longitude, ahead_h = _site(table, above[0][6:9], "latitude, longitude and time zone")
    # PVGIS writes its rows in UTC whatever the header says, and is known by this comment.
    if (offset_h := _stated(table, "Irradiance Time Offset")) is not None:
        ahead_h = -0.5 - offset_h
    hours = [_hour(r"(\d+),(\d+),(\d+)", ",".join(map(str.strip, row[1:4])), 1) for row in table.rows]
    columns = dict(zip(QUANTITIES, _EPW_COLUMNS, strict=True))
    return TypicalYear("EPW", table, columns, hours, ahead_h, _place(latitude, longitude))


def _place(latitude: float, longitude: float) -> dict[str, float]:
    return {"latitude_deg": latitude, "longitude_deg": longitude}


def _nsrdb(table: Table) -> TypicalYear | None:
    """Its typical years have hourly rows, whose year leaps from one month to the next."""
    starts = np.array(table.cells(0), dtype="datetime64[m]")
    steps = np.diff(starts).astype(int)
    if not len(steps) or np.median(steps) != 60 or (np.abs(steps) < 300 * 1440).all():
        return None
    middles = [(start + 30).item() for start in starts]
    assert table.conventions.zone is not None
    offset = table.conventions.zone.utcoffset(None) or timedelta(0)
    ahead_h = offset / timedelta(hours=1) + 0.5 - middles[0].minute / 60
    hours: list[Hour | None] = [(at.month, at.day, at.hour) for at in middles]
    return TypicalYear(
        "NSRDB", table, dict(table.conventions.weather), hours, ahead_h, table.conventions.site
    )


def _is_tmy3(table: Table) -> bool:
    return [title.upper() for title in table.header[:2]] == ["DATE (MM/DD/YYYY)", "TIME (HH:MM)"]


def from_table(table: Table) -> TypicalYear | None:
    """The typical year in a table of TMY3, PVGIS or the NSRDB, with the site that stands above its header."""
    if table.conventions.format == "NSRDB":
        return _nsrdb(table)
    if not (_is_tmy3(table) or ["month", "year"] in ([c.lower() for c in row] for row in table.preamble)):
        return None
    if _is_tmy3(table):
        station = table.preamble[-1][3:6] if table.preamble else []
        ahead_h, latitude, longitude = _site(table, station, "time zone, latitude and longitude")
        stamps = [" ".join(cell.strip() for cell in row[:2]) for row in table.rows]
        hours = [_hour(r"(\d+)/(\d+)/\d+ (\d+):00(?::00)?", stamp, 1) for stamp in stamps]
        titles = _TMY3_COLUMNS
    else:
        place = [_stated(table, "Latitude"), _stated(table, "Longitude")]
        ahead_h = 0.5 - (_stated(table, "Irradiance Time Offset") or 0.0)
        if place[0] is None or place[1] is None:
            raise table.error("expected the Latitude and Longitude lines of a PVGIS file above the header")
        latitude, longitude = place[0], place[1]
        hours = [_hour(r"\d{4}(\d\d)(\d\d):(\d\d)00", stamp, 0) for stamp in table.cells(0)]
        titles = _PVGIS_COLUMNS
    columns = {
        q: table.column(title) for q, title in zip(QUANTITIES, titles, strict=True) if table.named(title)
    }
    name = "TMY3" if _is_tmy3(table) else "PVGIS"
    return TypicalYear(name, table, columns, hours, ahead_h, _place(latitude, longitude))


def _site(table: Table, cells: list[str], what: str) -> list[float]:
    if len(cells) != 3 or not all(re.fullmatch(r"\s*[-+]?\d{1,3}(\.\d*)?\s*", cell) for cell in cells):
        raise InputError(f"{table.name}:1: expected the station's {what} as numbers")
    return [float(cell) for cell in cells]


def _stated(table: Table, label: str) -> float | None:
    """The number in a line above the table such as `Latitude (decimal degrees): 45.000`."""
    text = "\n".join(",".join(row) for row in table.preamble)
    found = re.search(rf"{label} \([^)]*\):[\s,]*(-?\d{{1,3}}(?:[.,]\d+)?)", text, re.IGNORECASE)
    return float(found[1].replace(",", ".")) if found else None


def _hour(pattern: str, stamp: str, first_hour: int) -> Hour | None:
    found = re.fullmatch(pattern, stamp)
    return (int(found[1]), int(found[2]), int(found[3]) - first_hour) if found else None


def on_steps(year: TypicalYear, quantities: list[str], clock: Clock) -> dict[str, Array]:
    """The mean of each quantity for each step."""
    start_s = clock.start_unix + round(year.ahead_h * HOUR_S)
    hours = np.arange(start_s // HOUR_S, np.ceil((start_s + clock.end_s) / HOUR_S) + 1)
    rows = _rows(year, hours[:-1])
    return {q: resample(hours * HOUR_S - start_s, _values(year, q, rows), clock.edges_s) for q in quantities}


def _rows(year: TypicalYear, hours: Array) -> Indices:
    """The row for each hour, counted from 1970 on the file's clock."""
    found: dict[Hour | None, list[int]] = {}
    for row, key in enumerate(year.hours):
        found.setdefault(key, []).append(row)
    has_leap_day = any((2, 29, hour) in found for hour in range(24))
    rows = []
    for hour in hours:
        moment = datetime.fromtimestamp(hour * HOUR_S, UTC)
        day = 28 if (moment.month, moment.day) == (2, 29) and not has_leap_day else moment.day
        matches = found.get((moment.month, day, moment.hour), [])
        if len(matches) != 1:
            problem = (
                f"expected one row for hour {moment.hour + 1} of {day} {moment:%B}, found {len(matches)}"
            )
            raise year.table.error(problem, matches[1] if matches else None)
        rows.append(matches[0])
    return np.array(rows)


def _values(year: TypicalYear, quantity: str, rows: Indices) -> Array:
    table, column = year.table, year.columns[quantity]
    values = numbers(table, column, "." if table.separator == "," else None)[rows]
    for bad in np.flatnonzero(~((values > _MISSING_UP_TO) & (values < _MISSING_FROM[quantity])))[:1]:
        row, value = int(rows[bad]), values[bad]
        problem = why_no_number(table, column, row) if np.isnan(value) else f"{value:g} marks a missing value"
        raise table.error(f"{quantity}: {problem}; mend it, or give {quantity} beside file", row)
    return values + 0.0  # PVGIS writes -0.0
