"""One column of a table as a mean for each step."""

import re
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...core.arrays import Array
from ...core.clock import Clock, Duration, parse_moment
from ...core.record import Number
from ...core.series import resample
from .parsing.gaps import filled
from .parsing.intervals import HOW_TO_FILL, Intervals, covering, from_times, local_time
from .parsing.numerals import numbers, why_no_number
from .parsing.options import Name, TimedFile
from .parsing.table import Table, is_number
from .parsing.time_columns import Times, open_meteo_site, read_times, time_columns
from .parsing.timestamps import parse_zone
from .parsing.units import Unit, header_unit, named_unit


class SeriesFile(TimedFile):
    """A series as `{file: ...}`."""

    column: Name | None = None
    """A header, or the start of just one. It can be left out if only one column has values."""
    unit: Name | None = None
    """Replaces the unit in the header."""
    scale: Number = 1.0
    """Multiplies the values."""
    every: Annotated[Duration, Field(ge=1, le=366 * 86400)] | None = None
    """Length of each row, for a file with no times."""
    start: str | None = None
    """When the first such row begins. By default, with the run."""

    @model_validator(mode="after")
    def _start_needs_every(self) -> Self:
        if self.start is not None and self.every is None:
            raise ValueError("start is for a file with no times, and needs every beside it")
        return self


def read_series(table: Table, spec: SeriesFile, wanted: str, clock: Clock) -> Array:
    """The column that `spec` chooses, in the unit `wanted`, as a mean for each step before `scale`."""
    table.require_rows()
    timing = read_times(table, spec, clock) if spec.every is None else spec.every
    column = _only_values(table) if spec.column is None else table.column(spec.column)
    unit = unit_of(table, column, wanted) if spec.unit is None else named_unit(spec.unit, wanted)
    if isinstance(timing, Times):
        return timed_means(table, column, unit, timing, spec, clock)
    return _means(table, column, unit, _counted(table, spec, timing, clock), None, spec, clock)


def unit_of(table: Table, column: int, wanted: str) -> Unit:
    """The unit in a column's header, which must convert to `wanted`. With none stated, `wanted` itself."""
    try:
        return header_unit(table.header[column], wanted)
    except ValueError as error:
        problem = f"{table.header[column]!r}: {error}; a series can state its own with the key unit"
        raise table.error(problem) from None


def timed_means(table: Table, column: int, unit: Unit, times: Times, spec: TimedFile, clock: Clock) -> Array:
    """The mean of a column over each step, for a table whose rows have timestamps."""
    # Open-Meteo's radiation is the mean of the interval before its stamp.
    title = table.header[column].lower()
    before = bool(open_meteo_site(table)) and ("radiation" in title or "irradiance" in title)
    rows = from_times(table, times, times.at_end or (before and "_instant" not in title))
    return _means(table, column, unit, rows, times, spec, clock)


def _only_values(table: Table) -> int:
    times = time_columns(table)
    others = [column for column in range(len(table.header)) if column not in times and table.sample(column)]
    found = [
        column
        for column in others
        # A column with no header is the row number that pandas writes.
        if table.header[column] and any(map(is_number, table.cells(column)))
    ] or others
    if not found:
        raise table.error("expected a column of numbers beside the times")
    if len(found) > 1:
        raise table.error(f"say which column to read, with the key column: one of {table.titles(found)}")
    return found[0]


def _counted(table: Table, spec: SeriesFile, length_s: float, clock: Clock) -> Intervals:
    zone = parse_zone(spec.timezone) if spec.timezone else clock.zone
    first_s = 0.0 if spec.start is None else parse_moment(spec.start, zone) - clock.start_unix
    bounds = first_s + np.arange(len(table.rows) + 1.0) * length_s
    # In a lone column, an empty line among full ones is a missing value, which would shift all later ones.
    skips = np.diff(table.lines)
    if len(table.header) == 1 and len(skips):
        for row in np.flatnonzero((skips > skips.min()) & (bounds[1:-1] < clock.end_s))[:1]:
            raise table.error(
                "an empty line follows; with no times to go by, fill it in or remove it", int(row)
            )
    return Intervals(np.arange(len(table.rows)), bounds[:-1], bounds[1:])


def _means(
    table: Table, column: int, unit: Unit, rows: Intervals, times: Times | None, spec: TimedFile, clock: Clock
) -> Array:
    values = numbers(table, column, spec.decimal)
    if spec.fill and np.isfinite(values[rows.rows]).any():
        # A cell with digits is a value that was misread, and no gap.
        given = np.array([re.search(r"\d", cell) is not None for cell in table.cells(column)])
        rows = rows[given[rows.rows]]
    used = covering(table, rows, clock, times, with_gaps=spec.fill is not None)
    for missing in np.flatnonzero(np.isnan(values[used.rows]))[:1]:
        row, at_s = int(used.rows[missing]), used.starts_s[missing]
        problem = f"no value for {local_time(clock, at_s)}: {why_no_number(table, column, row)}"
        ends_s = rows.ends_s[np.isfinite(values[rows.rows])]
        if len(ends_s) and ends_s[-1] <= at_s:
            problem += f"; the values end at {local_time(clock, ends_s[-1])}"
        elif len(ends_s) and ends_s[0] <= at_s and not re.search(r"\d", table.cells(column)[row]):
            problem += HOW_TO_FILL
        raise table.error(problem, row)
    rates = unit.convert(values[used.rows], used.hours)
    stairs = filled(used, rates, spec.fill, clock) if spec.fill else (used.bounds_s, rates)
    return resample(*stairs, clock.edges_s)
