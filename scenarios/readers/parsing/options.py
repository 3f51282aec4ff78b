"""The keys that may stand beside `file`."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, StrictBool

from ....core.clock import Clock
from ....core.record import Record
from .table import Table
from .timestamps import day_comes_first, parse_stamp, parse_zone, zone_in


def _digits_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _known_zone(name: str) -> str:
    parse_zone(name)
    return name


Name = Annotated[str, BeforeValidator(_digits_as_text)]
Fill = Literal["previous", "linear", "zero"]


class TableFile(Record):
    """A table in a file, and what settles the things that it leaves open."""

    file: str
    sheet: Name | None = None
    """The sheet of a workbook. It can be left out if only one has values."""
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """Zone of the times that have no offset. By default the one the file states, or else the scenario's."""
    day_first: StrictBool | None = None
    """Whether 01/02/2024 is in February."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""

    def stated_zone(self, table: Table, column: int) -> tzinfo | None:
        """The time zone that `timezone` names, or else the column's header. None if neither does."""
        try:
            return parse_zone(self.timezone) if self.timezone else zone_in(table.header[column])
        except ValueError as error:
            raise table.error(f"{error}; add timezone: Europe/Berlin or the like") from None

    def zone(self, table: Table, column: int, clock: Clock) -> tzinfo:
        """The time zone of a column's times: the stated one, or else the scenario's."""
        return self.stated_zone(table, column) or clock.zone

    def moments(self, table: Table, *columns: Sequence[str]) -> list[list[datetime | None]]:
        """Columns of cells as moments. They share one order of day and month."""
        distinct = dict.fromkeys(cell for cells in columns for cell in cells)
        day_first = day_comes_first(distinct) if self.day_first is None else self.day_first
        if day_first is None:
            row, cell = next(
                (row, cell)
                for cells in columns
                for row, cell in enumerate(cells)
                if parse_stamp(cell, True) != parse_stamp(cell, False)
            )
            raise table.error(
                f"{cell} may have the day or the month first; add day_first: true or false", row
            )
        known = {cell: parse_stamp(cell, day_first) for cell in distinct}
        return [[known[cell] for cell in cells] for cells in columns]


class TimedFile(TableFile):
    """A table whose rows follow each other in time."""

    fill: Fill | None = None
    """What holds in a gap between two values. By default a gap inside the run is an error."""
