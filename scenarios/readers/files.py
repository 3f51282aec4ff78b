"""The data files of one scenario, each read once."""

from copy import copy
from functools import cache

from ...core.arrays import Array
from ...core.clock import Clock
from ...core.context import Keys
from ...core.errors import InputError
from ...models.ev.visits import MAX_VISITS
from . import typical_year
from .network_file import check_network
from .parsing.options import TimedFile
from .parsing.table import Table, parse_table
from .parsing.text import decode, read_bytes, read_text, shown, within_memory
from .parsing.workbook import is_workbook, sheet_text
from .series_file import SeriesFile, read_series
from .visits_file import VisitsFile, read_visits
from .weather_file import dated_weather, typical_weather

MAX_MB = 500


def table_text(name: str, sheet: str | None) -> str:
    """The text of a table, whether its file is text or a workbook."""
    data = read_bytes(name, MAX_MB)
    if is_workbook(data):
        return sheet_text(data, shown(name), sheet)
    if sheet is not None:
        raise InputError(f"{shown(name)}: this is no xlsx workbook; remove the key sheet")
    return decode(data, shown(name))


class DataFiles:
    """The `Files` that validation asks for whatever a scenario gives as `{file: ...}`."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._text = cache(table_text)
        self._tables: dict[tuple[str, str | None], Table] = {}
        self._columns: dict[tuple[str, str, str], Array] = {}

    def on(self, clock: Clock) -> "DataFiles":
        """The same files for another stretch of time. What has been read already is shared."""
        other = copy(self)
        other._clock = clock
        return other

    def _table(self, name: str, sheet: str | None) -> Table:
        if (name, sheet) not in self._tables:
            self._tables[name, sheet] = parse_table(self._text(name, sheet), shown(name))
        return self._tables[name, sheet]

    def series(self, spec: Keys, unit: str) -> Array:
        """One column of a table, converted to `unit`, as a mean for each step."""
        options = SeriesFile.model_validate(spec)
        # The houses of a street often share one profile, each at a scale of its own.
        key = repr(options.model_dump(exclude={"scale"})), unit, repr(self._clock)
        if key not in self._columns:
            self._columns[key] = self._column(options, unit)
        return self._columns[key] * options.scale

    def _column(self, options: SeriesFile, unit: str) -> Array:
        source = options.file, options.sheet
        with within_memory(options.file):
            if typical_year.is_epw(self._text(*source)) or typical_year.is_typical(self._table(*source)):
                raise ValueError(
                    f"{shown(options.file)}: this is a typical year; read it as weather: {{file: ...}}"
                )
            return read_series(self._table(*source), options, unit, self._clock)

    def visits(self, spec: Keys, lot: Keys | None = None) -> Keys:
        """A charging log, as a list for each field of a visit.

        `lot` has the validated efficiency and limits by which energy at the plug becomes states of charge.
        """
        options = VisitsFile.model_validate(spec)
        with within_memory(options.file):
            if self._text(options.file, options.sheet).count("\n") > MAX_VISITS + 1:
                raise InputError(f"{shown(options.file)}: expected at most {MAX_VISITS:,} visits")
            return read_visits(self._table(options.file, options.sheet), options, lot or {}, self._clock)

    def weather(self, spec: Keys) -> Keys:
        """A typical year or a dated table, as the keys of `Weather`. Those in `spec` replace the file's."""
        own = TimedFile.keys()
        options = TimedFile.model_validate({key: value for key, value in spec.items() if key in own})
        given = {key: value for key, value in spec.items() if key not in own}
        source = options.file, options.sheet
        with within_memory(options.file):
            if typical_year.is_epw(text := self._text(*source)):
                year = typical_year.from_epw(text, shown(options.file))
            elif typical_year.is_typical(table := self._table(*source)):
                year = typical_year.from_table(table)
            else:
                return dated_weather(table, options, given, self._clock) | given
            return typical_weather(year, options, given, self._clock) | given

    def network(self, name: str) -> str:
        """The text of a pandapower JSON file, once it is known to hold data alone."""
        with within_memory(name):
            text = read_text(name, MAX_MB)
            check_network(text, shown(name))
        return text
