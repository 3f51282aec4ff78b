"""A sheet of an xlsx workbook as tab-separated text, in which line n is row n."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from ....core.errors import InputError, suggest

MAX_UNPACKED_MB = 200
MAX_CELLS = 20_000_000
"""Empty rows, and empty cells before a row's last, count too."""

_Sheet = Any
"""A worksheet of openpyxl, which publishes no types."""


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are a ZIP archive with a workbook's parts, or one that is too damaged to tell."""
    if not data.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return any(name.startswith(("xl/", "[Content_Types]", "mimetype")) for name in archive.namelist())
    except (OSError, RuntimeError, ValueError, zipfile.BadZipFile):
        return True


def sheet_text(data: bytes, name: str, sheet: str | None) -> str:
    """The sheet of this name, or else the only one with values. `name` begins each message."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # `zipfile` unpacks no more than these stated sizes.
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MB * 1e6:
                raise InputError(f"{name}: expected a workbook of at most {MAX_UNPACKED_MB} MB when unpacked")
        # openpyxl warns about styles and extensions, which do not matter here.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            text = io.StringIO()
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
                _rows(_chosen(book.worksheets, name, sheet), name)
            )
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever a damaged part happens to raise
        raise InputError(
            f"{name}: this is an archive or a damaged workbook; unpack it, or save it as xlsx or CSV"
        ) from None
    return text.getvalue()


def _chosen(sheets: list[_Sheet], name: str, wanted: str | None) -> _Sheet:
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.strip().casefold()]
        if not found:
            titles = [sheet.title for sheet in sheets]
            raise InputError(f"{name}: no sheet is named {wanted!r}; {suggest(wanted, titles)}")
        return found[0]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    found = [sheet for sheet in visible if _has_values(sheet, name)] or visible[:1]
    if len(found) > 1:
        choices = ", ".join(repr(sheet.title) for sheet in found)
        raise InputError(f"{name}: say which sheet to read, with the key sheet: one of {choices}")
    return found[0]


def _has_values(sheet: _Sheet, name: str) -> bool:
    return any(re.match(r"[-+]?\d", cell) for row in islice(_rows(sheet, name), 200) for cell in row)


def _rows(sheet: _Sheet, name: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state a wrong size, at which openpyxl would stop
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row) + 1
        if cells > MAX_CELLS:
            raise InputError(f"{name}: expected a sheet of at most {MAX_CELLS:,} cells")
        # LibreOffice counts such days by the Julian calendar, and others do not. The year 1 means "no date".
        for cell in (cell for cell in row if isinstance(cell.value, datetime) and 1 < cell.value.year < 100):
            raise InputError(
                f"{name}:{cell.row}: {cell.coordinate} is a date in the year {cell.value.year:04}, "
                "which programs store two days apart; save the sheet as CSV"
            )
        yield ["" if cell.value is None else _text(cell.value, cell.number_format) for cell in row]


def _text(value: object, style: str) -> str:
    if isinstance(value, datetime):
        # A time is stored as a fraction of days, so that 08:00 can come back as 07:59:59.999.
        moment = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).split())
    percent = re.search(r'(?<![\\"])%(?!")', style) is not None
    digits = f"{value * 100 if percent else value:.15g}"
    # With a fourth decimal, 1.234 cannot be taken for over a thousand.
    if digits[-4:-3] == "." and "e" not in digits:
        digits += "0"
    return f"{digits}%" if percent else digits
