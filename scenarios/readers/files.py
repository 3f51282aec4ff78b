"""The data files of one scenario, each read once."""

from copy import copy
from functools import cache

from ...core.arrays import Array
from ...core.clock import Clock
from ...core.context import Keys
from ...core.errors import InputError
from ...core.record import located
from ...models.ev.visits import MAX_VISITS
from .formats import typical_year
from .formats.data_sheets import SHEETS, read_data_sheet
from .formats.json_records import is_json, json_table
from .formats.nem12 import is_nem12, nem12_table
from .formats.weather_services import is_nsrdb, nsrdb_table, with_conventions
from .network_parts import network_keys
from .parsing.archive import unpacked
from .parsing.options import TableFile, TimedFile
from .parsing.table import Table, parse_table
from .parsing.text import decode, read_bytes, shown, within_memory
from .parsing.workbook import is_workbook, sheet_text
from .rate_file import RateFile, read_rate
from .series_file import SeriesFile, figures, read_series
from .understanding import Account, Understanding
from .visits_file import VisitsFile, read_visits
from .weather_file import dated_weather, typical_weather

MAX_MB = 500
"""Of a file, and of what an archive unpacks to."""


def table_text(name: str, sheet: str | None, member: str | None = None) -> str:
    """The text of a table, whether its file is text or a workbook, and packed or not."""
    data = unpacked(read_bytes(name, MAX_MB), shown(name), member, MAX_MB)
    if is_workbook(data):
        return sheet_text(data, shown(name), sheet)
    if sheet is not None:
        raise InputError(f"{shown(name)}: this is no xlsx workbook; remove the key sheet")
    return decode(data, shown(name))


def as_table(text: str, name: str) -> Table:
    """The table in a text, whose format is known by its content. `name` begins each message."""
    for fits, read in ((is_json, json_table), (is_nem12, nem12_table), (is_nsrdb, nsrdb_table)):
        if fits(text):
            return read(text, name)
    return with_conventions(parse_table(text, name))


class DataFiles:
    """The `Files` that validation asks for whatever a scenario gives as `{file: ...}`."""

    def __init__(self, clock: Clock, understood: Understanding | None = None) -> None:
        """It notes in `understood` how it reads each file."""
        self._clock, self.understood = clock, understood or Understanding()
        self._texts = cache(table_text)
        self._tables = cache(lambda name, *part: as_table(self._texts(name, *part), shown(name)))
        self._columns: dict[tuple[str, str, str, str], tuple[Array, Account]] = {}

    def on(self, clock: Clock) -> "DataFiles":
        """The same files for another stretch of time. What has been read already is shared."""
        other = copy(self)
        other._clock = clock
        return other

    def _text(self, options: TableFile) -> str:
        return self._texts(options.file, options.sheet, options.member)

    def _table(self, options: TableFile) -> Table:
        return self._tables(options.file, options.sheet, options.member).where(options.where)

    def _typical(self, options: TableFile) -> typical_year.TypicalYear | None:
        year = typical_year.from_text(self._text(options), shown(options.file))
        return year or typical_year.from_table(self._tables(options.file, options.sheet, options.member))

    def series(self, spec: Keys, unit: str) -> Array:
        """One column of a table, converted to `unit`, as a mean for each step."""
        options = SeriesFile.model_validate(spec)
        # The houses of a street often share one profile, each at a scale of its own.
        how = options.model_dump(exclude={"file", "scale", "offset"})
        key = options.file, repr(how), unit, repr(self._clock)
        if key not in self._columns:
            self._columns[key] = self._column(options, unit)
        means, account = self._columns[key]
        means = means * options.scale + options.offset
        changes = [
            f"{key} {value:g}"
            for key, value in options.model_dump(include={"scale", "offset"}, exclude_defaults=True).items()
        ]
        self.understood.add(account, "; ".join([*changes, figures(means, unit, self._clock)]))
        return means

    def _column(self, options: SeriesFile, unit: str) -> tuple[Array, Account]:
        with within_memory(options.file):
            if self._typical(options):
                raise ValueError(
                    f"{shown(options.file)}: this is a typical year; read it as weather: {{file: ...}}"
                )
            return read_series(self._table(options), options, unit, self._clock)

    def visits(self, spec: Keys, lot: Keys | None = None) -> Keys:
        """A charging log, as a list for each field of a visit.

        `lot` has the validated efficiency and limits by which energy at the plug becomes states of charge.
        """
        options = VisitsFile.model_validate(spec)
        with within_memory(options.file):
            text = self._text(options)
            if text.count("{" if is_json(text) else "\n") > MAX_VISITS + 1:
                raise InputError(f"{shown(options.file)}: expected at most {MAX_VISITS:,} visits")
            return read_visits(self._table(options), options, lot or {}, self._clock, self.understood)

    def weather(self, spec: Keys) -> Keys:
        """A typical year or a dated table, as the keys of `Weather`. Those in `spec` replace the file's."""
        own = TimedFile.keys()
        options = TimedFile.model_validate({key: value for key, value in spec.items() if key in own})
        given = {key: value for key, value in spec.items() if key not in own}
        with within_memory(options.file):
            if year := self._typical(options):
                return typical_weather(year, options, given, self._clock, self.understood) | given
            return dated_weather(self._table(options), options, given, self._clock, self.understood) | given

    def tariff(self, spec: Keys) -> Keys:
        """A rate of the US Utility Rate Database, as the keys of `Tariff`. Those in `spec` replace them."""
        own = RateFile.keys()
        options = RateFile.model_validate({key: value for key, value in spec.items() if key in own})
        given = {key: value for key, value in spec.items() if key not in own}
        with within_memory(options.file):
            return read_rate(table_text(options.file, None, options.member), options, given, self.understood)

    def data_sheet(self, spec: Keys, of: str) -> list[dict[str, float]]:
        """A heat pump's points or a turbine's power curve, as the quantities of each row."""
        options = SHEETS[of].model_validate(spec)
        with within_memory(options.file):
            rows, text, doubts = read_data_sheet(self._table(options), options)
        self.understood.add(Account(text, doubts))
        return rows

    def network(self, spec: Keys) -> Keys:
        """A pandapower JSON file or text, which must hold data alone, as the keys of `Network`."""
        if "file" not in spec:
            with located("pandapower_json"):
                return network_keys(
                    str(spec["pandapower_json"]), "its text", spec, self._clock, self.understood
                )
        name = str(spec["file"])
        with within_memory(name):
            return network_keys(table_text(name, None), shown(name), spec, self._clock, self.understood)
