"""Where a table states the unit of a column: in its header, in a column of units, or in a title line."""

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array, Indices
from .table import Table, is_number
from .timestamps import words
from .units import Unit, header_unit, is_unit, named_unit, unit_among_words

_UNIT_WORDS = {
    *("unit", "units", "uom", "einheit", "maßeinheit", "unité", "unite", "unidad", "unidade", "unità"),
    *("eenheid", "enhet", "enhed", "yksikkö", "ühik", "jednostka", "jednotka", "mértékegység", "enota"),
}


@dataclass(frozen=True)
class ColumnUnit:
    """The unit of a column's values, which can differ from row to row."""

    units: list[Unit]
    source: str
    """Where it was found, in a few words. It is empty if it was found nowhere."""
    of_row: Indices | None = None
    """Each row's place in `units`, if there are several."""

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
        return found or ColumnUnit([Unit(wanted, name=wanted)], "")
    if _names_units(table, column + 1):
        for other in filter(is_unit, set(table.cells(column + 1))):
            if named_unit(other, wanted) != unit:
                raise ValueError(f"the column beside it says {other}")
    return ColumnUnit([unit], "header")


def _names_units(table: Table, column: int) -> bool:
    return column < len(table.header) and bool(_UNIT_WORDS & set(words(table.header[column])))


def _has_numbers(table: Table, column: int) -> bool:
    return any(map(is_number, table.sample(column)))


def _in_a_column(table: Table, column: int, wanted: str) -> ColumnUnit | None:
    """From the nearest column that is headed `Unit` or has units in its cells, first to the right."""
    for other in sorted(range(len(table.header)), key=lambda n: abs(n - column - 0.25))[1:]:
        sample = table.sample(other)
        if not sample or _has_numbers(table, other):
            continue
        fits = any(unit_among_words(cell, wanted) for cell in sample)
        if fits or (abs(other - column) == 1 and _names_units(table, other)):
            cells = table.cells(other)
            stated = {
                cell: named_unit(unit_among_words(cell, wanted) or cell, wanted)
                for cell, value in dict(zip(cells, table.cells(column), strict=True)).items()
                if cell and (is_number(value) or is_unit(cell))
            }
            units = list(dict.fromkeys(stated.values()))
            source = f"column {table.header[other]!r}"
            if len(units) < 2:
                return ColumnUnit(units, source) if units else None
            if any(not cell and is_number(v) for cell, v in zip(cells, table.cells(column), strict=True)):
                raise ValueError(f"the {source} has several units, and none in some rows")
            place = {cell: units.index(unit) for cell, unit in stated.items()}
            return ColumnUnit(units, source, np.array([place.get(cell, 0) for cell in cells]))
    return None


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
            elif not any(map(is_number, cells)):
                is_above_another = 0 < place < len(table.header) and _has_numbers(table, place)
                own += [unit] if place == column else []
                general += [] if is_above_another else [unit]
    units = list(dict.fromkeys(named_unit(unit, wanted) for unit in own or general))
    if len(units) > 1:
        raise ValueError(f"the lines above the header state {' and '.join(unit.name for unit in units)}")
    return ColumnUnit(units, "title line") if units else None
