import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from mosaik_microgrid.core.clock import Clock
from mosaik_microgrid.core.errors import InputError
from mosaik_microgrid.scenarios.readers.files import DataFiles
from mosaik_microgrid.scenarios.readers.parsing import workbook

ROWS = [["time", "load"], [datetime(2024, 7, 16), 1.234], [datetime(2024, 7, 16, 0, 59, 59, 999000), 987]]


@pytest.fixture
def file(tmp_path):
    return tmp_path / "d.xlsx"


def save(file, styles=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, style in dict(styles).items():
        sheet[cell].number_format = style
    book.save(file)


def series(file, wanted="kW", **spec):
    clock = Clock(start="2024-07-16", duration="2h", step="1h")
    return DataFiles(clock).series({"file": str(file), **spec}, wanted).tolist()


FORMS = {
    "dates and numbers": ROWS,
    "below a title and beside a margin": [["Meter\n7"], [], *([None, *row] for row in ROWS)],
    "date and time": [
        ["day", "at", "load"],
        [date(2024, 7, 16), time(0), 1.234],
        [date(2024, 7, 16), time(1), 987],
    ],
    "text": [["time", "load [W]"], ["16.07.2024 00:00", "1234,0"], ["16.07.2024 01:00", "987.000,0"]],
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_load_in_any_form(file, form):
    save(file, notes=[["Read in July"]], data=FORMS[form])
    assert series(file) == pytest.approx([1.234, 987])


@pytest.mark.parametrize("title", ["occupancy", "occupancy [%]"])
def test_a_cell_that_shows_a_percentage_is_divided_once(file, title):
    save(file, {"B2": "0%", "B3": "0.0%"}, data=[["time", title], [ROWS[1][0], 0.4], [ROWS[2][0], 1]])
    assert series(file, "1") == [0.4, 1]


def test_several_sheets_need_a_choice(file):
    save(file, june=[["time", "load"], [datetime(2024, 6, 1), 5]], july=ROWS)
    with pytest.raises(InputError, match="with the key sheet: one of 'june', 'july'"):
        series(file)
    with pytest.raises(InputError, match="did you mean 'july'"):
        series(file, sheet="juli")
    assert series(file, sheet="July") == [1.234, 987]


def test_a_fault_is_named_by_its_row_and_a_formula_is_not_computed(file):
    save(file, data=[["A title\nof two lines"], [], *ROWS[:2], [ROWS[2][0], "=1+1"]])
    with pytest.raises(InputError, match=r"d.xlsx:5: no value for 2024-07-16 01:00"):
        series(file)


def test_limits(file, monkeypatch):
    save(file, data=ROWS)
    monkeypatch.setattr(workbook, "MAX_CELLS", 8)
    with pytest.raises(InputError, match="at most 8 cells"):
        series(file)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2_000_000))
    monkeypatch.setattr(workbook, "MAX_UNPACKED_MB", 1)
    with pytest.raises(InputError, match="at most 1 MB when unpacked"):
        series(file)


def test_a_year_of_two_digits_has_no_certain_day(file):
    save(file, log=[["time", "load"], [datetime(24, 7, 14), 1], [datetime(24, 7, 14, 1), 2]])
    with pytest.raises(InputError, match=r"d.xlsx:2: A2 is a date in the year 0024, .* as CSV"):
        series(file)
