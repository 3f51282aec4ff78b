"""Dated weather from Open-Meteo, NASA POWER, Germany's DWD and NREL's NSRDB, and the conventions of each."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, timedelta, timezone
from itertools import pairwise

import numpy as np

from ....core.errors import InputError
from ..parsing.table import Conventions, Table, split

QUANTITIES = {
    "temp_air_c": "degC",
    "wind_m_per_s": "m/s",
    **dict.fromkeys(("ghi_w_per_m2", "dni_w_per_m2", "dhi_w_per_m2"), "W/m2"),
}
"""Each with its unit. The tables of names below are in this order."""
_OPEN_METEO = (
    ("temperature_2m",),
    ("wind_speed_10m", "windspeed_10m"),
    ("shortwave_radiation", "shortwave_radiation_instant"),
    ("direct_normal_irradiance", "direct_normal_irradiance_instant"),
    ("diffuse_radiation", "diffuse_radiation_instant"),
)
_POWER = (("T2M",), ("WS10M",), ("ALLSKY_SFC_SW_DWN",), ("ALLSKY_SFC_SW_DNI",), ("ALLSKY_SFC_SW_DIFF",))
_POWER_UNITS = {"MJ/hr": "MJ/m2", "kW-hr/m^2/day": "kWh/m2", "MJ/m^2/day": "MJ/m2", "W m-2": "W/m2"}
_DWD = (("TT_TU", "TT_10"), ("F", "FF_10"), ("FG_LBERG", "GS_10"), (), ("FD_LBERG", "DS_10"))
_DWD_UNITS = ("°C", "m/s", "J/cm2", "", "J/cm2")
_PVLIB = (("temp_air", "Tdry"), ("wind_speed", "Wspd"), ("ghi",), ("dni",), ("dhi",))
PVLIB_COLUMNS = {names[0]: quantity for names, quantity in zip(_PVLIB, QUANTITIES, strict=True)}
"""The quantity that each of pvlib's names stands for."""
_NSRDB_TOP = re.compile(r'\s*"?Source"?([,;\t])\s*"?Location ID', re.IGNORECASE)


def weather_columns(table: Table, names: tuple[tuple[str, ...], ...] = _OPEN_METEO) -> dict[str, int]:
    """The column of each quantity that the table has, under the quantity's own name or one of these."""
    found = {}
    for quantity, others in zip(QUANTITIES, names, strict=True):
        if name := next((name for name in (quantity, *others) if table.named(name)), None):
            found[quantity] = table.column(name)
    return found


def with_conventions(table: Table) -> Table:
    """The table with the zone, the units and the stamps of the service that wrote it, if one did."""
    for names, values in pairwise(table.preamble):
        fields = {name.strip().lower(): value.strip() for name, value in zip(names, values, strict=False)}
        if "utc_offset_seconds" in fields:
            return _open_meteo(table, fields)
    if any("NASA/POWER" in cell for cells in table.preamble for cell in cells):
        return _nasa_power(table)
    return _dwd(table) if table.named("STATIONS_ID") and table.named("MESS_DATUM") else table


def _open_meteo(table: Table, fields: Mapping[str, str]) -> Table:
    """It names a zone with summer time, yet keeps one offset all year. Its radiation looks back."""
    offset = fields["utc_offset_seconds"]
    if not re.fullmatch(r"-?[0-5]?\d{1,4}(?:[.,]0*)?", offset):
        raise table.error(f"expected whole seconds as utc_offset_seconds above this line, got {offset!r}")
    ending = [
        re.search("radiation|irradiance", t) and "_instant" not in t for t in map(str.lower, table.header)
    ]
    conventions = Conventions(
        "Open-Meteo",
        timezone(timedelta(seconds=float(offset.replace(",", ".")))),
        frozenset(column for column, looks_back in enumerate(ending) if looks_back),
        weather_columns(table),
        {f"{key}_deg": fields[key].replace(",", ".") for key in ("latitude", "longitude") if key in fields},
    )
    return replace(table, conventions=conventions)


def _nasa_power(table: Table) -> Table:
    """Its local solar time, LST, is that of the nearest meridian at a multiple of 15°."""
    above = "\n".join(",".join(cells) for cells in table.preamble)
    place = re.search(
        r"(?i)latitude\s+(-?\d{1,2}(?:\.\d*)?)\s+longitude\s+(-?1?\d{1,2}(?:\.\d*)?)\s", f"{above} "
    )
    standard = re.search(r"\bin (UTC|LST)\b", above)
    if not place or not standard:
        raise table.error(
            "expected the Location, and `in UTC` or `in LST`, in the header of a NASA POWER file"
        )
    latitude, longitude = float(place[1]), float(place[2])
    ahead_h = round(longitude / 15) if standard[1] == "LST" else 0
    units = dict(re.findall(r"(?m)^(\w+)\s.*\(([^()]+)\)\s*$", above))
    weather = weather_columns(table, _POWER)
    if lacking := [table.header[n] for n in weather.values() if table.header[n] not in units]:
        raise table.error(f"expected the unit of {lacking[0]} in the header of a NASA POWER file")
    header = [f"{t} [{_POWER_UNITS.get(units[t], units[t])}]" if t in units else t for t in table.header]
    site = {"latitude_deg": latitude, "longitude_deg": longitude}
    conventions = Conventions("NASA POWER", timezone(timedelta(hours=ahead_h)), weather=weather, site=site)
    return replace(table, header=header, conventions=conventions)


def _dwd(table: Table) -> Table:
    """Wind and radiation are those of the interval before the stamp. The true solar time is left aside."""
    weather, header = weather_columns(table, _DWD), list(table.header)
    for quantity, unit in zip(QUANTITIES, _DWD_UNITS, strict=True):
        if quantity in weather:
            header[weather[quantity]] += f" [{unit}]"
    for column in (*table.named("FG_STRAHL"), *table.named("FD_STRAHL")):  # the sums of a day
        header[column] += " [J/cm2]"
    for column in table.named("MESS_DATUM_WOZ"):
        header[column] = "WOZ"
    ending = frozenset(column for quantity, column in weather.items() if quantity != "temp_air_c")
    return replace(table, header=header, conventions=Conventions("DWD", UTC, ending, weather))


def is_nsrdb(text: str) -> bool:
    """Whether the text opens like a file of the National Solar Radiation Database."""
    return _NSRDB_TOP.match(text) is not None


def nsrdb_table(text: str, name: str) -> Table:
    """Its values are those of an instant, so each row is given the interval around its stamp."""
    from pvlib.iotools import read_nsrdb_psm4

    found = _NSRDB_TOP.match(text)
    assert found is not None
    rows = list(split(text, found[1], name))
    if len(rows) < 4:
        raise InputError(
            f"{name}: expected rows of values below the three lines that open a file of the NSRDB"
        )
    try:
        plain, ahead_h = _as_published([cells for _, cells in rows])
        data, site = read_nsrdb_psm4(io.StringIO(plain))
        stamps = data.index.tz_localize(None).to_numpy("datetime64[s]")
        half = np.median(np.diff(stamps)) // 2 if len(stamps) > 1 else np.timedelta64(1800, "s")
        zone = timezone(timedelta(hours=ahead_h))
    except (ValueError, KeyError, IndexError, TypeError, OverflowError) as error:
        raise InputError(f"{name}: pvlib cannot read this as a file of the NSRDB: {error}") from None
    starts, ends = stamps - half, stamps + half
    ends[-1] = max(ends[-1], stamps[-1].astype("datetime64[h]") + 1) if half < 1800 else ends[-1]
    values = data.drop(columns=["Year", "Month", "Day", "Hour", "Minute"])
    cells = np.column_stack([starts.astype(str), ends.astype(str), values.to_numpy().astype(str)]).tolist()
    table = Table(name, ",", [], ["start", "end", *values], rows[2][0], cells, [line for line, _ in rows[3:]])
    weather, header = weather_columns(table, _PVLIB), list(table.header)
    for quantity, column in weather.items():
        header[column] += f" [{QUANTITIES[quantity]}]"
    place = {f"{key}_deg": site[key] for key in ("latitude", "longitude")}
    return replace(table, header=header, conventions=Conventions("NSRDB", zone, weather=weather, site=place))


def _as_published(rows: list[list[str]]) -> tuple[str, float]:
    """The text as pvlib needs it, whatever a spreadsheet made of it, and the hours ahead of UTC.

    pvlib takes only whole hours for the zone and whole metres for the elevation, so it is given neither.
    """
    names, values, header, *data = ([cell.strip().replace(",", ".") for cell in row] for row in rows)
    site = dict(zip(names, values, strict=False))
    ahead_h = float(site["Time Zone"])
    site |= dict.fromkeys(("Time Zone", "Local Time Zone", "Elevation"), "0")
    if "Minute" not in header:  # SAM writes hours, which it takes at their middle
        header, data = ["Minute", *header], [["30", *row] for row in data]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([site, site.values(), header, *data])
    return text.getvalue(), ahead_h
