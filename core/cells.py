"""The cells of result tables, as simulators send them and as CSV files hold them.

A text is marked with an apostrophe where a spreadsheet would take it for a formula.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

Cell = float | str | None
Rows = Mapping[str, Sequence[Cell]]
"""Some rows of one table, by column."""
Tables = dict[str, Rows]
"""Rows for the result tables, by each table's name."""

# Some spreadsheets split at semicolons and tabs, quoted or not, so a cell may begin after each of them.
_CELL = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=[ "']*[=+\-@])"""


def warning_rows(messages: Iterable[str]) -> Tables:
    """These messages as rows for the table `warnings`."""
    return {"warnings": {"message": list(messages)}}


def joined_rows(first: Tables, second: Tables) -> Tables:
    """Both sets of rows. Where they share a table, those of `second` come last."""
    return first | {
        name: {column: [*first.get(name, {}).get(column, ()), *cells] for column, cells in table.items()}
        for name, table in second.items()
    }


@lru_cache(maxsize=2**17)
def guarded(text: str) -> str:
    """The text, with an apostrophe wherever a spreadsheet would begin a formula."""
    return re.sub(_CELL + _FORMULA, "'", text)


def unguarded(text: str) -> str:
    """The text as it was before `guarded`."""
    return re.sub(_CELL + "'" + _FORMULA, "", text)
