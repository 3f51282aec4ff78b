"""The keys that may stand beside `file`."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool

from ....core.record import Record
from .table import Table
from .timestamps import day_comes_first, parse_stamp, parse_zone


def _digits_as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _known_zone(name: str) -> str:
    parse_zone(name)
    return name


def _as_texts(given: object) -> object:
    values = given if isinstance(given, list) else [given]
    return [str(value) if isinstance(value, int | float) else value for value in values]


Name = Annotated[str, BeforeValidator(_digits_as_text)]
Stamps = Literal["start", "end"]
Fill = Literal["previous", "linear", "zero"]


class TableFile(Record):
    """A table in a file, and what settles the things that it leaves open."""

    file: str
    member: Name | None = None
    """The file inside a ZIP archive. It can be left out if only one is a table."""
    sheet: Name | None = None
    """The sheet of a workbook. It can be left out if only one has values."""
    where: dict[Name, Annotated[list[str], BeforeValidator(_as_texts), Field(min_length=1)]] = {}  # noqa: RUF012
    """Only the rows count that have this value, or one of this list, in each of these columns."""
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """Zone of the times that have no offset. By default the one the file states, or else the scenario's."""
    day_first: StrictBool | None = None
    """Whether 01/02/2024 is in February."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""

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
    stamps: Stamps | None = None
    """Which end of its row's interval a time marks. By default the start, unless the file shows otherwise."""
