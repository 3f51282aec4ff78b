"""Delimited text as a header and rows of cells, whatever surrounds and separates them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from itertools import islice, takewhile, zip_longest

from ....core.errors import InputError, suggest
from .cell_units import lift_units
from .text import DAMAGED
from .timestamps import is_stamp
from .units import is_currency, is_unit

Row = tuple[int, list[str]]
"""A line number, and the cells up to the last one that is not empty."""

# The comma comes late, since it is also a decimal mark. The last never occurs, and so gives one column.
_SEPARATORS = ("\t", ";", "|", ",", "\0")
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 130_000  # under the longest cell that `csv` reads, so that a wrong separator cannot fail
_MISSING = re.compile(r"-+|n/?[ae]|nan|null|none|#[a-z/0]+[!?]?|", re.IGNORECASE)
_ACCOUNTED = re.compile(r"\((\d[^()]*)\)|(\d[^-]*)-")
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789.+-/:%()[]"}
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Conventions:
    """What a known format lays down, and its cells do not say."""

    format: str = ""
    zone: tzinfo | None = None
    ending: frozenset[int] = frozenset()
    """The columns whose values hold for the interval before their stamp."""
    weather: Mapping[str, int] = field(default_factory=dict)
    """The column of each quantity of the weather."""
    site: Mapping[str, object] = field(default_factory=dict)
    """`latitude_deg` and `longitude_deg`, as far as they are stated."""


@dataclass(frozen=True)
class Table:
    """The cells of a file as text, with the line of each row for error messages."""

    name: str
    """The file's name, for messages."""
    separator: str
    preamble: list[list[str]]
    """The rows above the header."""
    header: list[str]
    header_line: int
    rows: list[list[str]]
    lines: list[int]
    """The line of each row."""
    conventions: Conventions = Conventions()

    def cells(self, column: int) -> list[str]:
        """A column's cell in every row, without surrounding spaces. It is empty where a row is too short."""
        return [row[column].strip() if column < len(row) else "" for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that are not empty."""
        cells = (row[column].strip() for row in self.rows if column < len(row))
        return list(islice(filter(None, cells), 20))

    def where(self, wanted: Mapping[str, Sequence[str]]) -> Table:
        """The rows of a long table that have, in each of these columns, one of these values."""
        table = self
        for name, values in wanted.items():
            cells = table.cells(table.column(name))
            present = {cell: _comparable(cell) for cell in dict.fromkeys(cells)}
            for value in values:
                if _comparable(value) not in present.values():
                    raise self.error(
                        f"no row has {value!r} in {name!r}; {suggest(value, list(present)[:200])}"
                    )
            fitting = set(map(_comparable, values))
            kept = [row for row, cell in enumerate(cells) if present[cell] in fitting]
            table = replace(table, rows=[table.rows[n] for n in kept], lines=[table.lines[n] for n in kept])
        return table

    def error(self, message: str, row: int | None = None) -> InputError:
        """A fault at a row, or else at the header."""
        return InputError(f"{self.name}:{self.header_line if row is None else self.lines[row]}: {message}")

    def given_twice(self, when: str, first: int, second: int) -> InputError:
        """The fault of two rows with one time. In a long table, a column of labels tells them apart."""
        problem = f"{when} is given twice, first on line {self.lines[first]}"
        for column, (one, other) in enumerate(zip(self.rows[first], self.rows[second], strict=False)):
            if column < len(self.header) and one != other and not (_is_value(one) or is_missing(one.strip())):
                return self.error(f"{problem}; {self.how_to_choose(column)}", second)
        return self.error(f"{problem}; in a long table, choose rows with where: {{COLUMN: VALUE}}", second)

    def how_to_choose(self, column: int) -> str:
        """The advice for a long table whose series are named in this column."""
        title, labels = self.header[column], list(filter(None, dict.fromkeys(self.cells(column))))
        listed = ", ".join(labels[:10]) + (", …" if len(labels) > 10 else "")
        return f"{title!r} has {listed}; choose one or a list of them, as in where: {{{title}: {labels[0]}}}"

    def require_rows(self) -> None:
        """Raise `InputError` if the table has only a header."""
        if not self.rows:
            raise self.error("expected rows of values below the header")

    def named(self, name: str) -> list[int]:
        """The columns with this header, or else with this header and a unit in brackets."""
        bare = [re.sub(r"\s*[(\[].*", "", title) for title in self.header]
        for titles, wanted in (
            (self.header, name),
            ([_folded(title) for title in self.header], _folded(name)),
            ([_folded(title) for title in bare], _folded(name)),
        ):
            if found := [column for column, title in enumerate(titles) if title == wanted]:
                return found
        return []

    def column(self, name: str) -> int:
        """The one column whose header is `name`, or else starts with it."""
        found = self.named(name) or [
            column for column, title in enumerate(self.header) if _folded(title).startswith(_folded(name))
        ]
        if not found:
            bare = [re.sub(r"\s*\[.*", "", title) for title in self.header if title]
            raise self.error(f"no column is named {name!r}; {suggest(name, bare)}")
        if len(found) > 1:
            raise self.error(f"{name!r} fits {len(found)} columns: {self.titles(found)}; name just one")
        return found[0]

    def titles(self, columns: list[int]) -> str:
        """The headers of these columns, quoted and joined for a message."""
        return ", ".join(repr(self.header[column]) for column in columns)


def _folded(title: str) -> str:
    return re.sub(r"[\s_-]+", "_", title.strip().casefold())


def _comparable(cell: str) -> str:
    """Spreadsheets drop the zeros in front of a number, and write true as TRUE."""
    found = re.fullmatch(r"0*(\d+)(?:[.,]0*)?", cell.strip())
    return found[1] if found else " ".join(cell.split()).casefold()


def is_number(cell: str) -> bool:
    """Whether a cell is spelt like a number, with either decimal mark and any grouping of digits."""
    return _NUMBER.fullmatch(leading_minus(cell.strip())) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or has a mark such as `-` or `n/a`. A formula that failed is no such mark."""
    return _MISSING.fullmatch(cell) is not None and not cell.startswith("#")


def leading_minus(cell: str) -> str:
    """A number with a plain minus in front, where accounts write `(1.5)` or `1.5-`."""
    found = _ACCOUNTED.fullmatch(cell) if cell.endswith((")", "-")) else None
    return f"-{found[1] or found[2]}" if found else cell.replace("−", "-")


def split(text: str, separator: str, name: str) -> Iterator[Row]:
    """The rows that are not empty."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{name}:{line}: a cell is too long; is a quotation mark left open?") from None


def parse_table(text: str, name: str) -> Table:
    """Find the separator and the header, and split the text. With no header, columns are named from 1."""
    if not text.isascii() and re.search("[\uff05-\uff3d]", text):
        text = text.translate(_FULL_WIDTH)
    text = _closed(text)
    separator, first = _layout(text[:_SAMPLE_CHARACTERS], name)
    rows = list(split(text, separator, name))
    titles = max(first - 1, 0)
    if first:
        header_line, header = rows[titles]
        if first > 1 and _are_units(header, rows[first - 2][1]):
            titles -= 1
            header_line, names = rows[titles]
            header = [_with_unit(*pair) for pair in zip_longest(names, header, fillvalue="")]
    else:
        header_line, header = rows[0][0], [str(column + 1) for column in range(len(rows[0][1]))]
    values = [cells for _, cells in rows[first:]]
    lift_units(header, values)
    return Table(
        name=name,
        separator=separator,
        preamble=[cells for _, cells in rows[:titles]],
        header=[" ".join(title.split()) for title in header],
        header_line=header_line,
        rows=values,
        lines=[line for line, _ in rows[first:]],
    )


def _closed(text: str) -> str:
    """The text without a lone quotation mark, which would make one cell of all the rows below it."""
    if text.count('"') % 2 == 0:
        return text
    lines = text.split("\n")
    odd = [n for n, line in enumerate(lines) if line.count('"') % 2]
    if len(odd) == 1:
        lines[odd[0]] = DAMAGED.join(lines[odd[0]].rsplit('"', 1))
    return "\n".join(lines)


def _are_units(cells: list[str], above: list[str]) -> bool:
    """Whether a row gives the units of the names above it."""
    if len(above) < len(cells):
        return False
    if above[0].strip() and not cells[0].strip() and not any(map(_is_value, above)):
        return True  # even if a unit is unknown, which must be refused and not overlooked
    units = [cell.strip() for cell in cells[1:] or cells if cell.strip()]
    return all(is_unit(unit) or is_currency(unit) or unit[0] in "[(" for unit in units)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit.strip(' []()')}]" if unit.strip(" []()-") else name


def _layout(text: str, name: str) -> tuple[str, int]:
    """The separator, and how many rows come before the first with values."""
    samples = {
        separator: [cells for _, cells in islice(split(text, separator, name), _SAMPLE_ROWS)]
        for separator in _SEPARATORS
    }
    if not samples[","]:
        raise InputError(f"{name}: the file is empty")
    for separator, rows in samples.items():
        if first := _below_header(rows, 1 if separator == "\0" else 2):
            return separator, first
    # There are no rows, or the header has numbers in it, or there is none.
    separator = next((s for s, rows in samples.items() if rows and len(rows[0]) > 1), "\0")
    top = samples[separator][0]
    if not all(_is_value(cell) for cell in top if cell.strip()):
        return separator, 1
    if separator == "," and len(top) == 2 and all(cell.strip("-").isdigit() for cell in top):
        raise InputError(f"{name}:1: {','.join(top)} may be one number or two; add a header line")
    return separator, 0


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _below_header(rows: list[list[str]], least_columns: int) -> int:
    """The row after the header: a row of names that is as wide as the rows of values below it."""
    has_values = [any(map(_is_value, cells)) or all(map(_MISSING.fullmatch, cells)) for cells in rows]
    best, longest = 0, 0
    for first in range(1, len(rows)):
        width = len(rows[first - 1])
        if first > 1 and not has_values[first - 2] and _are_units(rows[first - 1], rows[first - 2]):
            width = len(rows[first - 2])  # the last columns may have no unit
        if has_values[first - 1] or not has_values[first] or width < max(least_columns, len(rows[first])):
            continue
        if first > 1 and len(rows[first - 2]) == width and all(map(_is_value, rows[first - 2])):
            continue  # a faulty row among the values
        # Titles and notes can look like a short table of their own, above the real one.
        length = len(list(takewhile(bool, has_values[first:])))
        if max(map(len, rows[first : first + length])) < least_columns:
            continue
        if length > 1 and all(any(map(is_stamp, cells)) for cells in rows[first : first + 2]):
            return first
        if length >= longest and (not best or width != len(rows[best - 1])):
            best, longest = first, length
    return best
