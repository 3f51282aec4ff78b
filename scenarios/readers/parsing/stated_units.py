"""Where a table states the unit of a column: in its header, in a column of units, or in a title line."""

import re
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, Indices
from .table import Table, is_number
from .timestamps import words
from .units import Unit, header_unit, is_unit, named_unit, same_unit, unit_among_words

_UNIT_WORDS = {
    *("unit", "units", "uom", "einheit", "maßeinheit", "unité", "unite", "unidad", "unidade", "unità"),
    *("eenheid", "enhet", "enhed", "yksikkö", "ühik", "jednostka", "jednotka", "mértékegység", "enota"),
}
_NOT_ELECTRIC = re.compile(r"k?va(?:r|h|rh)?|m[3³]|therms?|ccf|[kmg]j|l", re.IGNORECASE)


@dataclass(frozen=True)
class ColumnUnit:
    """The unit of a column's values, which can differ from row to row."""

    units: list[Unit]
    source: str
    """Where it was found, in a few words. It is empty if it was found nowhere."""
    of_row: Indices | None = None
    """Each row's place in `units`, if there are several."""
    is_doubtful: bool = False
    """Whether the table names a unit that may be this column's, although it is not taken for that."""

    @property
    def summed(self) -> bool:
        """Whether all values are amounts, such as kWh, and none is a rate."""
        return all(unit.summed for unit in self.units)

    def convert(self, values: Array, rows: Indices, hours: Array) -> Array:
        """The values of these rows, which last so long, in the models' unit."""
        each = [unit.convert(values, hours) for unit in self.units]
        return each[0] if self.of_row is None else np.asarray(np.choose(self.of_row[rows], each))

    def __str__(self) -> str:
        return f"{' or '.join(unit.name for unit in self.units)} ({self.source or 'assumed'})"


def column_unit(table: Table, column: int, wanted: str, given: str | None = None) -> ColumnUnit:
    """The `given` unit, or else the stated one, or else `wanted` itself. It must convert to `wanted`."""
    if given is not None:
        return ColumnUnit([named_unit(given, wanted)], "key unit")
    try:
        return _stated(table, column, wanted)
    except ValueError as error:
        problem = f"{table.header[column]!r}: {error}; a series can state its own with the key unit"
        raise table.error(problem) from None


def _stated(table: Table, column: int, wanted: str) -> ColumnUnit:
    try:
        unit = header_unit(table.header[column], wanted)
    except ValueError:  # brackets may hold a label, as in `Value (A+)`
        if beside := _in_a_column(table, column, wanted):
            return beside
        raise
    if unit is None:
        found = _in_a_column(table, column, wanted) or _in_a_title(table, column, wanted)
        texts = [
            table.header[column],
            *(cell for cells in [*table.preamble, table.rows[0]] for cell in cells),
        ]
        is_doubtful = wanted == "kW" and any(re.search(r"\b(?:Wh?|MWh?)\b", text) for text in texts)
        return found or ColumnUnit([Unit(wanted, name=wanted)], "", is_doubtful=is_doubtful)
    if (other := unit_beside(table, column)) and named_unit(other, wanted) != unit:
        raise ValueError(f"the column beside it says {other}")
    return ColumnUnit([unit], "header")


def unit_beside(table: Table, column: int) -> str | None:
    """The unit in the next column, if that is headed `Unit`. Raises `ValueError` if it has several."""
    texts = list(filter(is_unit, set(table.cells(column + 1)))) if _names_units(table, column + 1) else []
    if any(not same_unit(text, texts[0]) for text in texts):
        raise ValueError(f"the column beside it says {' and '.join(sorted(texts))}")
    return texts[0] if texts else None


def _names_units(table: Table, column: int) -> bool:
    return column < len(table.header) and bool(_UNIT_WORDS & set(words(table.header[column])))


def _has_numbers(table: Table, column: int) -> bool:
    return any(map(is_number, table.sample(column)))


def _holds_units(table: Table, column: int, wanted: str) -> bool:
    """Without a header that says so, a lone letter is a status, and a unit among words is part of a name."""
    sample = table.sample(column)
    if _names_units(table, column):
        return any(is_unit(c) or unit_among_words(c, wanted) or _NOT_ELECTRIC.fullmatch(c) for c in sample)
    texts = [text for cell in sample for text in (cell, *re.findall(r"[(\[]([^()]+)[)\]]", cell))]
    return any(len(text) > 1 and unit_among_words(text, wanted) == text for text in texts)


def _in_a_column(table: Table, column: int, wanted: str) -> ColumnUnit | None:
    """From the next column of units, or from the last one before, if those stand before their values."""
    found = [
        n for n in range(len(table.header)) if not _has_numbers(table, n) and _holds_units(table, n, wanted)
    ]
    come_first = bool(found) and not (found[0] and _has_numbers(table, found[0] - 1))
    nearest = [n for n in reversed(found) if n < column and come_first] + [n for n in found if n > column]
    if not nearest or (wanted != "kW" and abs(nearest[0] - column) > 1):
        return None
    cells, source = table.cells(nearest[0]), f"column {table.header[nearest[0]]!r}"
    used = {cell for cell, value in zip(cells, table.cells(column), strict=True) if is_number(value)}
    stated = {
        cell: named_unit(unit_among_words(cell, wanted) or cell, wanted) for cell in sorted(used - {""})
    }
    units = list(dict.fromkeys(stated.values()))
    if len(units) < 2:
        return ColumnUnit(units, source) if units else None
    if "" in used:
        raise ValueError(f"the {source} has several units, and none in some rows")
    place = {cell: units.index(unit) for cell, unit in stated.items()}
    return ColumnUnit(units, source, np.array([place.get(cell, 0) for cell in cells]))


def _is_for_values(cell: str, wanted: str) -> bool:
    """Whether a title's unit is last, after `in` or in brackets, with no figure as in `(kW): 9.8`."""
    parts = re.findall(r"\b(?:in|en) [^,;]+|[(\[][^()]*[)\]]|\S+$", cell)
    return any(unit_among_words(part, wanted) for part in parts) and not re.search(r"[:=]\s*\d[\d.,]*$", cell)


def _in_a_title(table: Table, column: int, wanted: str) -> ColumnUnit | None:
    """From the lines above the header. A unit beside a number is that of a total or a rating."""
    own, general = [], []
    for above, cells in zip([[], *table.preamble], table.preamble, strict=False):
        for place, cell in enumerate(cells):
            labels = [*cells[place - 1 : place], *above[place : place + 1]]
            is_labelled = any(_UNIT_WORDS & set(words(label)) for label in labels)
            if not (unit := unit_among_words(cell, wanted)):
                continue
            if is_labelled:
                general.append(unit)
            elif not any(map(is_number, cells)) and _is_for_values(cell, wanted):
                is_above_another = 0 < place < len(table.header) and _has_numbers(table, place)
                own += [unit] if place == column else []
                general += [] if is_above_another else [unit]
    units = list(dict.fromkeys(named_unit(unit, wanted) for unit in own or general))
    if len(units) > 1:
        raise ValueError(f"the lines above the header state {' and '.join(unit.name for unit in units)}")
    return ColumnUnit(units, "title line") if units else None
