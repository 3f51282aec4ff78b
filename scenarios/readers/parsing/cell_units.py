"""Units that a spreadsheet's number format writes into every cell, as in `40%`, `11 kW` or `€ 0.30`."""

import re
from collections import Counter

from .units import is_currency, is_unit, same_unit

_CELL = re.compile(
    r"([-+−]?)([^\d\s.,+−-]{0,3})\s?([-+−]?\d(?:[\d.,'\u2019\s]{0,30}\d)?)\s?([^\d\s.,]\S{0,11})?"
)
_SAMPLE_ROWS = 50


def lift_units(header: list[str], rows: list[list[str]]) -> None:
    """Move each unit that most cells of a column have into its header, in place."""
    for column, title in enumerate(header):
        sample = [_parts(row[column]) for row in rows[:_SAMPLE_ROWS] if column < len(row)]
        units = Counter(unit for number, unit in sample if re.search("[1-9]", number))
        unit = units.most_common(1)[0][0] if units else ""
        stated = [text for text in re.findall(r"[(\[]([^()\[\]]+)[)\]]", title) if is_unit(text)]
        if unit and is_unit(unit) and all(same_unit(unit, text) for text in stated):
            header[column] = title if stated else f"{title} [{unit}]"
        elif not (unit and is_currency(unit)):
            continue
        for row in rows:
            if column < len(row):
                row[column] = _without(unit, row[column])


def _parts(cell: str) -> tuple[str, str]:
    """The number and the unit. Both are empty for any other cell."""
    found = _CELL.fullmatch(cell.strip())
    # As a header's unit, `-` means none. Behind a number it is a minus.
    if not found or found[4] == "-" or (found[2] and not is_currency(found[2])):
        return "", ""
    return found[1] + found[3], found[2] + (found[4] or "")


def _without(unit: str, cell: str) -> str:
    number, own = _parts(cell)
    if own == unit:
        return number
    # Among percentages, a bare 0.4 may mean either.
    return f"{number} without %" if unit == "%" and not own and re.search("[1-9]", number) else cell
