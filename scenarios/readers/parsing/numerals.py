"""A column of a table as numbers, with either decimal mark."""

import re
from collections.abc import Iterable

import numpy as np

from ....core.arrays import Array
from ....core.record import GREATEST
from .table import Table, is_number, leading_minus

# 1.234 and 1,234 are either a little over one, or over a thousand.
_EITHER = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{group}'\u2019\s]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {mark: re.compile(rf"-?[0-9]+(?:[{mark}][0-9]+)?") for mark in ".,"}
_GROUPING = {".": re.compile(r"[,'\u2019\s]"), ",": re.compile(r"[.'\u2019\s]")}


def numbers(table: Table, column: int, decimal: str | None = None) -> Array:
    """A value for each row: NaN where it has none, for which `why_no_number` gives the reason."""
    cells = table.cells(column)
    distinct = dict.fromkeys(cells)
    mark = decimal or _mark_in(distinct) or _mark_of_file(table, cells)
    known = {cell: _number(cell, mark) for cell in distinct}
    values = np.fromiter(map(known.__getitem__, cells), float, len(cells))
    # In a row with cells to spare, nobody can tell which belongs to which column.
    values[np.fromiter(map(len, table.rows), int, len(cells)) > len(table.header)] = np.nan
    return np.where(np.abs(values) < GREATEST, values, np.nan)


def why_no_number(table: Table, column: int, row: int) -> str:
    """The reason, for a message, why `numbers` gave NaN for this cell."""
    cells = table.rows[row]
    if len(cells) > len(table.header):
        return f"expected {len(table.header)} cells as in the header, got {len(cells)}"
    cell = cells[column].strip() if column < len(cells) else ""
    return f"expected a number in {table.header[column]!r}, got {repr(cell[:40]) if cell else 'nothing'}"


def _number(cell: str, mark: str) -> float:
    if _PLAIN[mark].fullmatch(cell):
        return float(cell.replace(",", "."))
    cell = leading_minus(cell)
    try:
        if _FORMS[mark].fullmatch(cell):
            return float(_GROUPING[mark].sub("", cell).replace(",", "."))
    except ValueError:  # a sign or a mark with no digits
        pass
    return np.nan


def _mark_in(cells: Iterable[str]) -> str | None:
    """The decimal mark of most cells that can be read in only one way."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if ("." in cell or "," in cell) and not _EITHER.fullmatch(leading_minus(cell)) and is_number(cell):
            for mark in votes:
                votes[mark] += not np.isnan(_number(cell, mark))
            if max(votes.values()) >= 100:
                break
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def _mark_of_file(table: Table, cells: list[str]) -> str:
    """The decimal mark for a column that does not show it."""
    row = next((row for row, cell in enumerate(cells) if _EITHER.fullmatch(leading_minus(cell))), None)
    if row is None:
        return "."
    if mark := _mark_in(cell.strip() for others in table.rows[:1000] for cell in others):
        return mark
    mark = leading_minus(cells[row])[-4]
    # Semicolons go with decimal commas. Bare whole numbers beside 1,234 suggest thousands all the same.
    if (mark == ",") == (table.separator == ";") and not any(map(str.isdigit, set(cells) - {"0"})):
        return mark
    if mark == "." and table.separator == ",":
        return mark
    raise table.error(f'{cells[row]} can be read in two ways; add decimal: "." or decimal: ","', row)
