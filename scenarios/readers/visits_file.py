"""A log of EV charging sessions: a table with one row for each visit of a car."""

from typing import ClassVar, Literal

import numpy as np

from ...core.arrays import Array, Indices, Mask, Texts
from ...core.clock import Clock
from ...core.context import Keys
from ...core.errors import InputError
from ...core.record import NonNegative
from ...models.ev.visits import NAMES, Visits
from .parsing.column_mapping import MappedFile
from .parsing.numerals import numbers, why_no_number
from .parsing.table import Table, is_missing
from .timing.intervals import local_time, over
from .timing.stays import STATED, TIMES, Stays, read_stays
from .timing.time_columns import is_dated, marks_end, marks_start
from .understanding import Account, Understanding
from .visit_levels import with_levels

LEVELS = ("capacity_kwh", "soc_arrival", "soc_target")
EXTRAS = (STATED, "requested_kwh", "max_discharge_kw", *NAMES, "trip_kwh")
MOST_FAULTS = 20
"""So many are listed, and the others are counted."""
BEYOND_A_CAR = 1000
"""More kWh or kW than this, in a column with no unit, are likely to be Wh or W."""


class VisitsFile(MappedFile):
    """Visits as `{file: ...}`."""

    headers: ClassVar = {
        "arrival": (
            *("arrival_time", "start", "start_time", "start_date", "start_date_time", "started", "beginn"),
            *("connection_time", "plug_in", "plug_in_time", "session_start", "startzeit"),
        ),
        "departure": (
            *("departure_time", "end", "end_time", "end_date", "end_date_time", "ended", "ende", "stop"),
            *("disconnect_time", "plug_out", "plug_out_time", "session_end", "stop_time", "endzeit"),
        ),
        "capacity_kwh": ("capacity",),
        "soc_arrival": (),
        "soc_target": (),
        "energy_kwh": (
            *("energy", "kwh", "kwh_delivered", "delivered_energy", "energy_delivered", "charged_energy"),
            *("total_energy", "total_kwh", "kwh_total", "energie"),
        ),
        "max_kw": ("max", "max_power", "pmax"),
        **dict.fromkeys(EXTRAS, ()),
    }
    on_request: ClassVar = EXTRAS

    max_kw: NonNegative | None = None
    """The most power of every car, in place of a column."""
    bad_rows: Literal["refuse", "skip"] = "refuse"
    """What becomes of rows that cannot be used. Those that are skipped are counted in a warning."""


def read_visits(table: Table, spec: VisitsFile, lot: Keys, clock: Clock, understood: Understanding) -> Keys:
    """The columns that `Visits.of` takes, for the rows that touch the run, in the file's order."""
    columns = _columns(table, spec)
    stays = read_stays(table, spec, [columns[name] for name in (*TIMES, STATED) if name in columns], clock)
    rows, faults, doubts = stays.rows, dict(stays.faults), [*stays.doubts, *spec.unread(table)]
    values, told = {"arrival_s": stays.arrival_s, "departure_s": stays.departure_s}, []
    for name, column in columns.items():
        if name not in (*TIMES, STATED, *NAMES):
            values[name], unit = _quantity(table, spec, name, column, rows, faults, doubts)
            told.append(f"{name} {table.header[column]!r}" + (f" in {unit}" if unit else ""))
    names: dict[str, Texts] = {}
    for name in (name for name in NAMES if name in columns):
        names[name] = _names(table, name, columns[name], rows, doubts)
        told.append(f"{name} {table.header[columns[name]]!r}")
    unstated = np.isnan(values.get("requested_kwh", np.zeros(len(rows))))
    if spec.max_kw is not None:
        values["max_kw"] = np.full(len(rows), spec.max_kw)
    if stays.stated_s is not None:
        unstated |= np.isnan(stays.stated_s)
        values["stated_departure_s"] = np.where(np.isnan(stays.stated_s), stays.departure_s, stays.stated_s)
    empty = stays.arrival_s == stays.departure_s
    if (energy_kwh := values.get("energy_kwh")) is not None:
        empty |= (energy_kwh == 0) | _blank(table, columns["energy_kwh"], rows)
    if "vehicle" in names:  # a row that is left out anyway must not clash with the vehicle's other visits
        names["vehicle"] = np.where(empty | np.isin(rows, list(faults)), "", names["vehicle"])
    visits = with_levels({**values, **names}, lot)
    kept = _usable(table, spec, visits, rows, empty, energy_kwh, faults, doubts)
    if (unstated := unstated & kept).any():
        problem = (
            f"in {unstated.sum():,} of {kept.sum():,} visits the driver stated no departure or no energy"
        )
        doubts.append(str(table.error(f"{problem}, so controllers get the true one", rows[unstated][0])))
    visits, account = visits[kept], Account(_told(table, told, stays, clock), tuple(doubts))
    understood.add(account, _figures(visits, energy_kwh, kept, clock))
    return {**visits.dump()}


def _quantity(
    table: Table,
    spec: VisitsFile,
    name: str,
    column: int,
    rows: Indices,
    faults: dict[int, str],
    doubts: list[str],
) -> tuple[Array, str]:
    """A column's numbers, and the unit that they were read in. It adds to `faults` and `doubts`."""
    unit = spec.unit(table, column, name, "1" if name.startswith("soc") else "kW")
    values = numbers(table, column, spec.decimal)[rows] * unit.factor
    unread = np.isnan(values)
    if name == "requested_kwh":  # a driver need not ask for anything
        unread, values = unread & ~_blank(table, column, rows), np.where(values == 0, np.nan, values)
    for row in rows[unread]:
        faults.setdefault(row, why_no_number(table, column, row))
    for row in rows[values < 0] if name in ("energy_kwh", "requested_kwh") else ():
        faults.setdefault(row, f"{name} must be at least 0")
    if not unit.name and 2 * np.sum(values > BEYOND_A_CAR) > len(rows):
        problem = f"{table.header[column]!r} states no unit, and is too much for a car as {name}"
        doubts.append(str(table.error(f"{problem}; add units: {{{name}: UNIT}}")))
    elif name == "requested_kwh" and (beyond := values > BEYOND_A_CAR).any():
        problem = f"{beyond.sum():,} of {len(rows):,} requests are above {BEYOND_A_CAR:,} kWh"
        doubts.append(str(table.error(problem, rows[beyond][0])))
    return values, unit.name


def _names(table: Table, name: str, column: int, rows: Indices, doubts: list[str]) -> Texts:
    """Names that differ only in their kinds of space are the same. Missing ones are added to `doubts`."""
    cells, blank = table.cells(column), _blank(table, column, rows)
    if blank.any():
        effect = "no panel limits them" if name == "charge_point" else "nothing carries over to or from them"
        problem = f"{blank.sum():,} of {len(rows):,} visits name no {name}, so {effect}"
        doubts.append(str(table.error(problem, rows[blank][0])))
    return np.where(blank, "", np.array([" ".join(cells[row].split()) for row in rows], dtype=str))


def _blank(table: Table, column: int, rows: Indices) -> Mask:
    cells = table.cells(column)
    return np.array([is_missing(cells[row]) for row in rows], dtype=bool)


def _usable(
    table: Table,
    spec: VisitsFile,
    visits: Visits,
    rows: Indices,
    empty: Mask,
    energy_kwh: Array | None,
    faults: dict[int, str],
    doubts: list[str],
) -> Mask:
    """The visits that the run takes. Why the others are left out is added to `doubts`."""
    for rule, broken in visits.broken().items():
        faults = dict.fromkeys(rows[broken], _hinted(rule)) | faults
    if len(repeats := _repeats(visits, rows, ~empty)) and spec.bad_rows == "skip":
        faults = dict.fromkeys(repeats, "it repeats an earlier session") | faults
    elif len(repeats):
        counted = "1 row repeats" if len(repeats) == 1 else f"{len(repeats):,} rows repeat"
        problem = f"{counted} an earlier session, which then counts again"
        doubts.append(str(table.error(f"{problem}; to leave such rows out, add bad_rows: skip", repeats[0])))
    bad = np.isin(rows, list(faults)) & ~empty
    if bad.any() and spec.bad_rows == "refuse":
        raise _refusal(table, {row: faults[row] for row in rows[bad]})
    doubts += _left_out(table, rows, empty, energy_kwh, "no energy or no stay")
    if bad.any():
        doubts += _left_out(table, rows, bad, energy_kwh, f"a fault, as here: {faults[rows[bad][0]]}")
    return ~(empty | bad)


def _repeats(visits: Visits, rows: Indices, among: Mask) -> Indices:
    """The rows that equal an earlier one. Cars that were made up may be alike, and come on round minutes."""
    measured = among & (visits.arrival_s % 300 != 0) & (visits.departure_s % 300 != 0)
    values = np.transpose(
        [np.unique(own, return_inverse=True)[1] for own in visits[measured].columns.values()]
    )
    return np.delete(rows[measured], np.unique(values, axis=0, return_index=True)[1])


def _refusal(table: Table, faults: dict[int, str]) -> InputError:
    lines = [str(table.error(problem, row)) for row, problem in list(faults.items())[:MOST_FAULTS]]
    more = f"; {len(faults) - len(lines):,} more rows have faults" if len(faults) > len(lines) else ""
    return InputError("\n".join(lines) + f"{more}; to leave such rows out, add bad_rows: skip")


def _left_out(table: Table, rows: Indices, which: Mask, energy_kwh: Array | None, why: str) -> list[str]:
    if not (count := int(which.sum())):
        return []
    lost_kwh = 0.0 if energy_kwh is None else np.nansum(energy_kwh[which].clip(0))
    lost = f", with {lost_kwh:,.6g} kWh," if lost_kwh else ""
    counted = f"1 row{lost} is" if count == 1 else f"{count:,} rows{lost} are"
    return [str(table.error(f"{counted} left out of the run for {why}", rows[which][0]))]


def _told(table: Table, columns: list[str], stays: Stays, clock: Clock) -> str:
    span = "".join(f"; stays from {local_time(clock, a)} to {local_time(clock, b)}" for a, b in stays.span_s)
    return f"{table.name}: {stays.told}; {', '.join(columns)}{span}"


def _figures(visits: Visits, energy_kwh: Array | None, kept: Mask, clock: Clock) -> str:
    if energy_kwh is None:
        stored_kwh = visits.capacity_kwh * (visits.soc_target - visits.soc_arrival).clip(0)
        energy = f"{stored_kwh.sum():,.6g} kWh to store"
    else:
        energy = f"{energy_kwh[kept].sum():,.6g} kWh in all"
    return f"{over(clock)}: {len(visits):,} visits, {energy}"


def _columns(table: Table, spec: VisitsFile) -> dict[str, int]:
    """Charge levels win over energy, unless the energy is mapped or a level is missing."""
    found = spec.found(table)
    for name, marks in zip(TIMES, (marks_start, marks_end), strict=True):
        fitting = [n for n, title in enumerate(table.header) if marks(title) and is_dated(table, n)]
        if name not in found and len(fitting) == 1:
            found[name] = fitting[0]
    by_levels = set(LEVELS) <= set(found) or bool({*LEVELS, "trip_kwh"} & set(spec.columns))
    by_energy = "energy_kwh" in spec.columns or (not by_levels and "energy_kwh" in found)
    if "vehicle" in found and by_energy:
        raise table.error(
            "a vehicle's charge can only carry over with the columns capacity_kwh and soc_target"
        )
    if "trip_kwh" in found and "vehicle" not in found:
        raise table.error("trip_kwh needs the name of each vehicle; add columns: {vehicle: HEADER}")
    levels = [name for name in LEVELS if name != "soc_arrival" or name in found or "trip_kwh" not in found]
    needed = [*TIMES, *(["energy_kwh"] if by_energy else levels), *(name for name in EXTRAS if name in found)]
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


def _hinted(rule: str) -> str:
    name = rule.split()[0]
    return f"{rule}; for percentages add units: {{{name}: '%'}}" if name.startswith("soc") else rule
