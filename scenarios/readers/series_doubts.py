"""Signs that a column is not what it is taken for: a register, several series in one, or in another unit."""

import re

import numpy as np

from ...core.arrays import Array
from .parsing.numerals import numbers
from .parsing.stated_units import ColumnUnit, column_unit
from .parsing.table import Table, is_number
from .parsing.units import unit_among_words
from .timing.registers import like_a_register
from .timing.row_times import Times
from .timing.time_columns import time_columns

DEAR_PER_KWH = 3.0
"""In most currencies, a higher price is one in cents or for a MWh."""
_NAMES_A_SERIES = re.compile(
    r"(?:entity|statistic|sensor|meter|device|channel|series)(?:[ _]?id)?|_field|topic|nmi|suffix"
)


def refuse_mixed_series(table: Table, times: Times, column: int) -> None:
    """Refuse a long table whose series have stamps of their own, so that no time comes twice.

    Its label is in a column such as `entity_id`, or is one that changes only where the times begin anew.
    """
    rows = np.flatnonzero(np.isfinite(times.stamps_s))
    steps_s = np.diff(times.stamps_s[rows])
    turns = (
        np.flatnonzero(steps_s * np.sign(np.median(steps_s)) < 0) if len(steps_s) > 2 else np.zeros(0, int)
    )
    named = [n for n, title in enumerate(table.header) if _NAMES_A_SERIES.fullmatch(title.lower())]
    if not (suspects := range(len(table.header)) if len(turns) else named):
        return
    for other in sorted(set(suspects) - time_columns(table) - {column}):
        if other not in named and any(map(is_number, table.sample(other))):
            continue
        labels = np.array(table.cells(other), dtype=object)[rows]
        changes = np.flatnonzero(labels[1:] != labels[:-1])
        if not len(changes) or not (other in named or np.isin(changes, turns).all()):
            continue
        first, second = (times.stamps_s[rows[labels == labels[changes[0] + n]]] for n in (0, 1))
        overlap = first.min() <= second.max() and second.min() <= first.max()
        if overlap or table.header[other] == "entity_id":
            problem = f"the table holds several series: {table.how_to_choose(other)}"
            raise table.error(problem, rows[changes[0] + 1])


def register_doubts(
    table: Table, column: int, unit: ColumnUnit, values: Array, decimal: str | None
) -> tuple[str, ...]:
    """Refuse a column of energy that surely is a running total, and doubt one that may be."""
    title = table.header[column]
    if unit.units[0].kind != "kW" or (unit.source and not unit.summed):
        return ()
    surely, maybe = like_a_register(title, values, unit.summed)
    if unit.summed and len(values) > 1 and values[0] > 100 and (values == values[0]).all():
        # The register of a tariff that is not in force stands still, beside one that rises.
        others = (n for n, other in enumerate(table.header) if unit_among_words(other, "kW"))
        surely = any(like_a_register(table.header[n], numbers(table, n, decimal), True)[0] for n in others)
    keys = "add cumulative: true if it is a running total, or cumulative: false if not"
    if surely:
        raise table.error(f"{title!r} looks like a meter's register; {keys}")
    problem = f"{title!r} may be a running total, yet each row is read by itself; {keys}"
    return (str(table.error(problem)),) if maybe else ()


def unit_doubts(table: Table, column: int, unit: ColumnUnit, hours: float, rates: Array) -> tuple[str, ...]:
    """The doubt about values whose rows usually last so many `hours`, if they may be in another unit."""
    kind, title = unit.units[0].kind, table.header[column]
    if kind == "W/m2" and hours > 3:
        problem = f"{title!r} has rows of {hours:g} hours, so its sun shines at night too; give hourly values"
        return (str(table.error(problem)),)
    if unit.source:
        return ()
    if kind == "kW" and unit.summed:
        problem = "is read as kWh; add unit: kWh or unit: Wh"
    # For rows of an hour, kW and kWh are the same. Home Assistant's `state` is mostly in W.
    elif kind == "kW" and (abs(hours - 1) > 0.01 or unit.is_doubtful or title == "state"):
        problem = "is read as kW; add unit: kW, unit: W, or unit: kWh if it is the energy of each row"
    elif kind == "/kWh" and np.median(np.abs(rates)) > DEAR_PER_KWH:
        problem = f"is read as a price of about {np.median(rates):.3g} for a kWh; "
        problem += "add unit: EUR/MWh, unit: ct/kWh, or unit: /kWh if that is right"
    else:
        return ()
    return (str(table.error(f"{title!r} states no unit, and {problem}")),)


def name_doubts(table: Table, column: int, wanted: str, rates: Array) -> tuple[str, ...]:
    """The doubt about values from memory, which are taken in the unit `wanted`, if they seem in another."""
    try:
        stated = column_unit(table, column, wanted)
        is_other = bool(stated.source) and any(u.factor != 1 or u.offset or u.summed for u in stated.units)
    except ValueError:
        is_other = True
    taken = "per kWh" if wanted == "/kWh" else f"in {wanted}"
    if is_other:
        problem = f"the name {table.header[column]!r} suggests another unit, but the values are taken {taken}"
    elif wanted == "/kWh" and np.median(np.abs(rates)) > DEAR_PER_KWH:
        problem = f"the values are taken as a price of about {np.median(rates):.3g} for a kWh"
    else:
        return ()
    return (f"{table.name}: {problem}; to say which unit they have, write {{file: DATA, unit: UNIT}}",)


def time_name_doubts(table: Table, times: Times) -> tuple[str, ...]:
    """The doubt about a table from memory whose times were moved because of their name."""
    said = (
        [f"{times.end}; add stamps: start or stamps: end"] if times.at_end and "(header)" in times.end else []
    )
    said += [f"its times are {times.zone}; add timezone"] if "(header" in times.zone else []
    return tuple(f"{table.name}: going by a name alone, {text} beside file to settle that" for text in said)
