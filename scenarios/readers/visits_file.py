"""A log of EV charging sessions: a table with one row for each visit of a car."""

from datetime import datetime, tzinfo
from typing import ClassVar

import numpy as np

from ...core.arrays import Array, Indices
from ...core.clock import DAY_S, Clock, parse_moment, readings
from ...core.context import Keys
from ...core.errors import InputError
from ...core.record import NonNegative
from ...models.ev.visits import Visits
from .parsing.column_mapping import MappedFile
from .parsing.numerals import numbers, why_no_number
from .parsing.table import Table

TIMES = ("arrival", "departure")
LEVELS = ("capacity_kwh", "soc_arrival", "soc_target")
MOST_FAULTS = 5
"""Of each kind."""

Fault = tuple[int, str]


class VisitsFile(MappedFile):
    """Visits as `{file: ...}`."""

    headers: ClassVar = {
        "arrival": ("arrival_time", "start", "start_time", "connection_time", "plug_in"),
        "departure": ("departure_time", "end", "end_time", "disconnect_time", "plug_out"),
        "capacity_kwh": ("capacity",),
        "soc_arrival": (),
        "soc_target": (),
        "energy_kwh": ("energy", "kwh", "kwh_delivered"),
        "max_kw": ("max", "max_power", "pmax"),
    }

    max_kw: NonNegative | None = None
    """The most power of every car, in place of a column."""


def read_visits(table: Table, spec: VisitsFile, lot: Keys, clock: Clock) -> Keys:
    """The columns that `Visits.of` takes, for the rows that touch the run, in the file's order."""
    columns = _columns(table, spec)
    rows, values, faults = _times(table, spec, columns, clock)
    for name, column in columns.items():
        if name not in TIMES:
            unit = spec.unit(table, column, name, "1" if name.startswith("soc") else "kW")
            values[name] = numbers(table, column, spec.decimal)[rows] * unit.factor
            for row in rows[np.isnan(values[name])][:MOST_FAULTS]:
                faults.append((int(row), why_no_number(table, column, row)))
    readable = np.asarray(np.isfinite(list(values.values())).all(axis=0))
    if spec.max_kw is not None:
        values["max_kw"] = np.full(len(rows), spec.max_kw)
    if (energy_kwh := values.pop("energy_kwh", None)) is not None:
        faults += [(int(row), "energy_kwh must be at least 0") for row in rows[energy_kwh < 0][:MOST_FAULTS]]
        values |= _levels(energy_kwh, lot)
    visits = Visits(**values)
    faults += [(int(rows[readable][visit]), _hinted(rule)) for visit, rule in visits[readable].faults()]
    if faults:
        lines = (f"{table.name}:{table.lines[row]}: {problem}" for row, problem in sorted(set(faults)))
        raise InputError("\n".join(lines))
    return visits.dump()


def _columns(table: Table, spec: VisitsFile) -> dict[str, int]:
    """Charge levels win over energy, unless the energy is mapped or a level is missing."""
    found = spec.found(table)
    by_levels = set(LEVELS) <= set(found) or bool(set(LEVELS) & set(spec.columns))
    by_energy = "energy_kwh" in spec.columns or (not by_levels and "energy_kwh" in found)
    needed = [*TIMES, *(["energy_kwh"] if by_energy else LEVELS)]
    if spec.max_kw is None:
        needed.append("max_kw")
    if missing := [name for name in needed if name not in found]:
        problem = spec.missing(table, missing)
        if set(missing) & set(LEVELS):
            problem += "; energy_kwh can stand for capacity and charge levels"
        if "max_kw" in missing:
            problem += "; max_kw: 11 beside file holds for every car"
        raise table.error(problem)
    return {name: found[name] for name in needed}


def _levels(energy_kwh: Array, lot: Keys) -> dict[str, Array]:
    """A battery that this much energy at the plug takes from the lot's lowest level to its highest."""
    low, high = _setting(lot, "soc_min", 0.0), _setting(lot, "soc_max", 1.0)
    if high <= low:
        raise ValueError("visits that give energy need a soc_max above soc_min")
    stored_kwh = energy_kwh * _setting(lot, "charge_efficiency", 1.0)
    return {
        # A visit that took nothing still holds a charge point: its battery is next to none, and full.
        "capacity_kwh": np.where(stored_kwh > 0, stored_kwh / (high - low), 1e-6),
        "soc_arrival": np.where(stored_kwh > 0, low, high),
        "soc_target": np.full(len(energy_kwh), high),
    }


def _setting(lot: Keys, key: str, default: float) -> float:
    return float(value) if isinstance(value := lot.get(key), int | float) else default


def _hinted(rule: str) -> str:
    name = rule.split()[0]
    return f"{rule}; for percentages add units: {{{name}: '%'}}" if name.startswith("soc") else rule


def _times(
    table: Table, spec: VisitsFile, columns: dict[str, int], clock: Clock
) -> tuple[Indices, dict[str, Array], list[Fault]]:
    """The rows that the run uses, their times, and what is wrong with those."""
    cells = [table.cells(columns[name]) for name in TIMES]
    moments = spec.moments(table, *cells)
    zones = [spec.zone(table, columns[name], clock) for name in TIMES]
    exact_s, rough_s = np.empty((2, 2, len(table.rows)))
    for side, zone in enumerate(zones):
        known = {moment: _unix_times(moment, zone) for moment in set(moments[side])}
        times = np.reshape([known[moment] for moment in moments[side]], (-1, 2)) - clock.start_unix
        exact_s[side], rough_s[side] = times.T
    rows = _used(table, rough_s, cells, clock)
    faults = [
        (int(row), f"{name}: {_why_no_time(cells[side][row], moments[side][row], zones[side])}")
        for side, name in enumerate(TIMES)
        for row in rows[np.isnan(exact_s[side, rows])][:MOST_FAULTS]
    ]
    return rows, {f"{name}_s": exact_s[side, rows] for side, name in enumerate(TIMES)}, faults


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
