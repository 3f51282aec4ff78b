"""The cells of a table that has one row for each house, as the values of a scenario's keys."""

import re
from functools import cache

import numpy as np

from ...core.arrays import Array
from ..readers.files import table_text
from ..readers.parsing.numerals import numbers
from ..readers.parsing.table import is_missing, is_number, parse_table
from ..readers.parsing.text import shown, within_memory
from ..readers.parsing.units import Unit, is_unit, named_unit
from .groups import HouseTable

_SWITCHES = {"true": True, "yes": True, "false": False, "no": False}
_TOTAL = re.compile(r"(?:(?:grand )?total|sum|summe|gesamt|average|mean):?", re.IGNORECASE)
_ENDINGS = {"_per_kwh": "/kWh", "_kwh": "kW", "_kw": "kW", "_c": "degC"}
"""The endings of keys into whose unit a column is converted, each with the kind of that unit."""
_HAS_UNIT = re.compile(r"_(?:kwh?|kvar|w|c|k|m2?|deg|kg|pu|s|h)$")


class Cells:
    """A group's table. Each method raises a `ValueError` that names the table's line."""

    def __init__(self, spec: HouseTable) -> None:
        self.file, self._decimal = spec.file, spec.decimal
        with within_memory(spec.file):
            table = self._table = parse_table(table_text(spec.file, spec.sheet), shown(spec.file))
        table.require_rows()
        for row, cells in enumerate(table.rows):
            if len(cells) > len(table.header):
                raise table.error(
                    f"expected {len(table.header)} cells as in the header, got {len(cells)}", row
                )
        if _TOTAL.fullmatch(first := next(filter(None, map(str.strip, table.rows[-1])), "")):
            raise table.error(f"the row {first!r} would become a house; remove it", len(table.rows) - 1)
        self.column = cache(table.column)
        self._texts, self._numbers, self._unit = cache(table.cells), cache(self._read), cache(self._unit_for)

    def __len__(self) -> int:
        return len(self._table.rows)

    def place(self, row: int) -> str:
        """The file and line of a row, for a message."""
        return f"{self._table.name}:{self._table.lines[row]}"

    def is_empty(self, name: str, row: int) -> bool:
        """Whether a cell has nothing in it, or a mark for that such as `-` or `n/a`."""
        return is_missing(self._texts(self.column(name))[row])

    def text(self, name: str, row: int) -> str:
        """A cell as it is written."""
        if self.is_empty(name, row):
            raise self._table.error(f"the cell in {self._table.header[self.column(name)]!r} is empty", row)
        return self._texts(self.column(name))[row]

    def value(self, name: str, row: int, key: str | None = None) -> float | bool | str:
        """A cell as a number in the unit of `key` if one is given, or as true or false, or else as text."""
        text, column = self.text(name, row), self.column(name)
        if not is_number(text):
            return _SWITCHES.get(text.casefold(), text)
        if np.isnan(number := self._numbers(column)[row]):
            raise self._table.error(f"expected a number in {self._table.header[column]!r}, got {text!r}", row)
        unit = Unit("1") if key is None else self._unit(column, key)
        if unit.factor != 1 or unit.offset:
            number = float(f"{number * unit.factor + unit.offset:.15g}")  # 35% is 0.35 to the last digit
        return int(number) if number.is_integer() else float(number)

    def affirms(self, name: str, row: int) -> bool:
        """Whether a cell says yes, or holds a number other than zero. An empty one says no."""
        value = False if self.is_empty(name, row) else self.value(name, row)
        if isinstance(value, str) and value.casefold() != "x":
            title = self._table.header[self.column(name)]
            raise self._table.error(f"expected a number, yes, no or nothing in {title!r}, got {value!r}", row)
        return bool(value)

    def _read(self, column: int) -> Array:
        return numbers(self._table, column, self._decimal)

    def _unit_for(self, column: int, key: str) -> Unit:
        title = self._table.header[column]
        stated = _stated_unit(title)
        if stated is None or key.endswith("_" + stated.lower().replace("²", "2").replace("/", "_per_")):
            return Unit("1")
        if not _HAS_UNIT.search(key):
            return Unit("1", 0.01 if stated.lower() in ("%", "percent", "pct") else 1.0)
        ending = next((ending for ending in _ENDINGS if key.endswith(ending)), None)
        try:
            if ending and (unit := named_unit(stated, _ENDINGS[ending])).summed == (ending == "_kwh"):
                return unit
        except ValueError:
            pass
        raise self._table.error(
            f"{title!r} is in {stated}, which is no unit for {key}; give the factor as scale beside cell"
        )


def _stated_unit(title: str) -> str | None:
    """The unit in a header's brackets or last words. The peak watts of a PV array are watts."""
    title = re.sub(r"(?i)(?<![a-z])([km]?w)p(?![a-z])", r"\1", title)
    if brackets := re.findall(r"[(\[]([^()\[\]]+)[)\]]", title):
        return str(next(filter(is_unit, brackets), brackets[-1])).strip()
    if found := re.search(r"(?i)[\s_]([km]?wh?|ct|eur)(?:/|[\s_]per[\s_])(\w+)$", title):
        return f"{found[1]}/{found[2]}"
    found = re.search(r"(?i)(?<!per)[\s_]([km]?wh?|%|percent|pct|degf|°f)$", title)
    return found[1] if found else None
