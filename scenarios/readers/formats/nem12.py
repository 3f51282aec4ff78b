"""NEM12, the format of interval meter data in Australia's National Electricity Market.

A 200 record opens a channel of a meter, each 300 record is one day of it, and 400 records give the quality
of parts of that day. Times are in Australian Eastern Standard Time all year. Source: AEMO, Meter Data File
Format Specification NEM12 & NEM13.
"""

import re
from datetime import datetime, timedelta, timezone

from ....core.errors import InputError
from ..parsing.table import Conventions, Table, split

_OPENING = re.compile(r'^"?200"?([,;\t]).*\n+"?300"?\1 ?"?\d{8}\b', re.MULTILINE)
_HEADER = ["nmi", "suffix", "start", "end", "value", "unit"]
_VALUE = _HEADER.index("value")
_MARKET_TIME = timezone(timedelta(hours=10))


def is_nem12(text: str) -> bool:
    """Whether a channel and its first day stand at the top. Some retailers leave out the 100 record."""
    return _OPENING.search(text[:2000]) is not None


def nem12_table(text: str, name: str) -> Table:
    """A long table with a row for each interval of each channel."""
    found = _OPENING.search(text[:2000])
    assert found is not None
    rows: list[list[str]] = []
    lines: list[int] = []
    channel: list[str] = []
    day: list[list[str]] = []
    for line, record in split(text, found[1], name):
        cells = [cell.strip() for cell in record]
        try:
            if cells[0] == "200":
                channel = cells
            elif cells[0] == "300":
                day = _day(channel, cells)
                rows += day
                lines += [line] * len(day)
            elif cells[0] == "400" and cells[3].upper().startswith("N"):
                for row in day[int(cells[1]) - 1 : int(cells[2])]:
                    row[_VALUE] = ""
        except (ValueError, IndexError, OverflowError):
            raise InputError(
                f"{name}:{line}: this {cells[0]} record does not follow NEM12; a day needs its date, "
                "a value for each interval of its 200 record, and a quality flag"
            ) from None
    return Table(name, found[1], [], _HEADER, 1, rows, lines, Conventions("NEM12", _MARKET_TIME))


def _day(channel: list[str], cells: list[str]) -> list[list[str]]:
    nmi, suffix, unit, minutes = channel[1], channel[4], channel[7], int(channel[8])
    if minutes <= 0 or 1440 % minutes or not cells[2 + 1440 // minutes][:1].isalpha():
        raise ValueError
    *values, quality = cells[2 : 3 + 1440 // minutes]
    if any(value[:1].isalpha() for value in values):
        raise ValueError
    midnight = datetime.strptime(cells[1], "%Y%m%d")
    bounds = [f"{midnight + timedelta(minutes=n * minutes)}" for n in range(len(values) + 1)]
    # The quality N says that the meter gave no data, and its zeros are no values.
    return [
        [nmi, suffix, bounds[n], bounds[n + 1], "" if quality.upper().startswith("N") else value, unit]
        for n, value in enumerate(values)
    ]
