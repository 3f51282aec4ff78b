"""Text in CSV files, marked with an apostrophe where a spreadsheet would take it for a formula."""

import re
from functools import lru_cache

# Some spreadsheets split at semicolons and tabs, quoted or not, so a cell may begin after each of them.
_CELL = r"(?:^|(?<=[;\t\r\n]))"
_FORMULA = r"""(?=[ "']*[=+\-@])"""


@lru_cache(maxsize=2**17)
def guarded(text: str) -> str:
    return re.sub(_CELL + _FORMULA, "'", text)


def unguarded(text: str) -> str:
    """The text as it was before `guarded`."""
    return re.sub(_CELL + "'" + _FORMULA, "", text)
