"""Objects of pandas, NumPy, `datetime`, `pathlib` and pandapower, as the plain values of a scenario.

A table or a network becomes the text of a file, and stays in the scenario. So the readers of files check
it, and a results folder runs again without it.
"""

import re
import sys
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path, PurePath
from typing import Any
from zoneinfo import available_timezones

import numpy as np

from ....core.errors import InputError
from ....models.external.foreign import FOREIGN_KEYS
from ..parsing.text import inline
from .weather_services import PVLIB_COLUMNS

SERIES_KEYS = (
    *("p_kw", "heat_kw", "cooling_kw", "available_kw", "load_kw", "gains_kw", "draw_kw"),
    *("buy_per_kwh", "sell_per_kwh", "co2_kg_per_kwh", "load_scale", "generation_scale"),
    *("occupancy", "min_c", "max_c", "temp_air_c", "wind_m_per_s"),
    *("ghi_w_per_m2", "dni_w_per_m2", "dhi_w_per_m2"),
)
TABLE_KEYS = ("weather", "visits", "network", "tariff", "table", "points", "curve_kw")
"""Beside series, these can be read from a file."""
_FREE_KEYS = ("parameters", *FOREIGN_KEYS)
"""What stands below them goes to someone else's code."""

_TMY3_TIMES = ["Date (MM/DD/YYYY)", "Time (HH:MM)"]
"""pvlib keeps these columns of a TMY3 file, and also that format's stamps, which end their hours."""

Key = tuple[str | int, ...]
_Pandas = Any
"""A Series, a DataFrame or an Index."""


def _dotted(key: Key) -> str:
    return ".".join(map(str, key))


def _meant(key: Key) -> list[str]:
    """The names in a path that say what its value is. A house's `choice` stands for the key above it."""
    names = [part for part in key if isinstance(part, str) and not part.isdigit() and part != "choice"]
    is_free = any(
        name in _FREE_KEYS and names[n - 1] not in ("components", "houses") for n, name in enumerate(names)
    )
    return [] if is_free else names


def takes_series(key: Key) -> bool:
    """Whether the value at this path is a series over the run."""
    names = _meant(key)
    is_listed = names[-3:-1] == ["network", "profiles"] or names[-4:-2] == ["control", "actions"]
    return is_listed or (bool(names) and names[-1] in SERIES_KEYS)


def _takes_file(key: Key) -> bool:
    return takes_series(key) or any(name in TABLE_KEYS for name in _meant(key)[-1:])


def converted(value: object, key: Key) -> object:
    """The value in the types of YAML as far as its own level goes, or itself if it is no such object."""
    # Nobody holds an object of a library that is not imported, and importing either takes long.
    pandas, pandapower = sys.modules.get("pandas"), sys.modules.get("pandapower")
    if pandapower and isinstance(value, pandapower.pandapowerNet):
        return _as_file(pandapower.to_json(value), key)
    if pandas and isinstance(
        value, pandas.Series | pandas.DataFrame | pandas.Index | pandas.api.extensions.ExtensionArray
    ):
        return _from_pandas(value, key)
    if pandas and isinstance(value, pandas.offsets.Tick | pandas.offsets.Day):
        return duration_text(timedelta(microseconds=value.nanos / 1000))
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "mM":  # in nanoseconds, `tolist` would give bare numbers
            value = value.astype(f"{value.dtype.char}8[us]")
        value = np.ma.filled(value.astype(float), np.nan) if np.ma.is_masked(value) else value
        value = np.asarray(value).tolist()
    if isinstance(value, PurePath):
        return {"file": str(value)} if _takes_file(key) else str(value)
    if isinstance(value, timedelta):
        return duration_text(value)
    if isinstance(value, tzinfo):
        return _known_zone(value, key)
    return value.isoformat() if isinstance(value, date | time) else value


def duration_text(span: timedelta) -> str:
    """As elapsed time, and so never in `d`, which counts calendar days."""
    seconds = span.total_seconds()
    for unit, unit_s in (("h", 3600), ("min", 60), ("s", 1)):
        if not seconds % unit_s:
            return f"{seconds / unit_s:.0f}{unit}"
    return f"{seconds:f}s"


def zone_name(zone: tzinfo | None) -> str | None:
    """The IANA name of a zone of `zoneinfo`, pytz or dateutil. A bare offset has none."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    name = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]
    return name if name and name in available_timezones() else None


def _known_zone(zone: tzinfo, key: Key) -> str:
    if name := zone_name(zone):
        return name
    offset = zone.utcoffset(None)
    if offset is None or offset % timedelta(hours=1):
        raise InputError(f"{_dotted(key)}: expected a zone with a name, such as Europe/Berlin, got {zone}")
    # In these names the sign is the other way round.
    return f"Etc/GMT{-offset // timedelta(hours=1):+d}" if offset else "UTC"


def zone_of_start(start: object) -> str | None:
    """The zone that a scenario with no `timezone` takes from its `start`."""
    return zone_name(start.tzinfo) if isinstance(start, datetime) else None


def _as_file(text: str, key: Key) -> object:
    if key[-1:] == ("file",):
        return inline(_dotted(key[:-1]), text)
    return {"file": inline(_dotted(key), text)}


def _from_pandas(data: _Pandas, key: Key) -> object:
    import pandas as pd

    if not isinstance(data, pd.Series | pd.DataFrame):
        data = pd.Series(data)
    data = data.set_axis(_row_starts(data.index, key))
    if isinstance(data, pd.DataFrame) and takes_series(key) and len(data.columns) == 1:
        data = data.iloc[:, 0]
    if isinstance(data, pd.DataFrame):
        if "arrival_s" in data.columns:
            return data.to_dict("list")
        is_file = key[-1:] == ("file",) or _takes_file(key)
        return _as_file(_csv(data, key), key) if is_file else data.to_numpy().tolist()
    if key[-1:] == ("file",):
        return _as_file(_csv(_column(data), key), key)
    by_time_of_day = data.index.inferred_type == "time"
    if key[-1:] in (("daily",), ("weekend",)) and (by_time_of_day or data.index.inferred_type == "string"):
        return dict(zip(map(str, data.index), _values(data), strict=True))
    if key[-1:] == ("values",) and isinstance(data.index, pd.DatetimeIndex):
        raise InputError(f"{_dotted(key)}: its times would be ignored; give the Series itself, with no every")
    if not takes_series(key) or _is_numbered(data.index):
        return _values(data)
    if by_time_of_day:
        return {"daily": data}
    if isinstance(data.index, pd.TimedeltaIndex):
        return _since_start(data, key)
    return _as_file(_csv(_column(data), key), key)


def _row_starts(index: _Pandas, key: Key) -> _Pandas:
    """With the start of each period or interval. pandas labels a resampled week or month by its last day."""
    import pandas as pd

    if index.nlevels > 1 and takes_series(key):
        raise InputError(f"{_dotted(key)}: expected an index with one level; select one part")
    if isinstance(index, pd.DatetimeIndex) and re.fullmatch(r"[MQY]E(-.*)?|W-.*", index.freqstr or ""):
        return (index.tz_localize(None).to_period().to_timestamp()).tz_localize(index.tz)
    if isinstance(index, pd.IntervalIndex):
        return index.left
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def _is_numbered(index: _Pandas) -> bool:
    return index.inferred_type in ("integer", "empty")


def _values(series: _Pandas) -> Any:
    if series.dtype.kind in "biuf":
        return series.to_numpy(dtype=float, na_value=np.nan).tolist()
    return series.tolist()


def _column(series: _Pandas) -> _Pandas:
    name = series.name if isinstance(series.name, str) and series.name.strip() else "value"
    return (series.astype("Float64") if series.dtype.kind == "b" else series).to_frame(name)


def _since_start(series: _Pandas, key: Key) -> object:
    spacings = set(np.diff(series.index))
    if len(spacings) != 1 or series.index[0] != timedelta(0):
        raise InputError(f"{_dotted(key)}: expected dates and times, or evenly spaced durations from zero")
    return {"every": spacings.pop(), "values": _values(series)}


def _csv(table: _Pandas, key: Key) -> str:
    if table.columns.nlevels > 1:
        raise InputError(f"{_dotted(key)}: expected a DataFrame with one level of columns; select one part")
    index, owner = table.index, _meant(key[:-1] if key[-1] == "file" else key)[-1:]
    if owner == ["weather"]:
        table = table.rename(columns={a: b for a, b in PVLIB_COLUMNS.items() if b not in table.columns})
    if owner == ["table"]:
        table = table.map(lambda cell: cell.absolute() if isinstance(cell, Path) else cell)
    named = [name for name in index.names if name is not None and name not in table.columns]
    is_dated = index.inferred_type in ("datetime64", "datetime", "date")
    is_lone = len(table.columns) == 1 and owner != ["table"] and not _is_numbered(index)
    # In pandas a time begins its row unless told otherwise, so the readers need not guess.
    with_index = bool(named) or (index.name is None and (is_dated or is_lone))
    label = None if named else "start"
    if is_dated and set(_TMY3_TIMES) <= set(table.columns):
        table, label = table.drop(columns=_TMY3_TIMES), "end"
    return str(table.to_csv(index=with_index, index_label=label, lineterminator="\n"))
