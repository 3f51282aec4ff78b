"""A table with one row for each house."""

from pathlib import Path

import openpyxl
import pytest

from streets import BATTERY, KERBER, LOAD, parts_of, refusal, street

STORE = {"store": BATTERY | {"capacity_kwh": {"cell": "size"}}}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tabled(text, components, top=(), **group):
    Path("homes.csv").write_bytes(text.encode())
    return street(components, top, table={"file": "homes.csv"}, **group)


@pytest.mark.parametrize(
    "text",
    [
        "name,size\nA,7.5\nB,12\n",
        "\ufeffOur street\r\n\r\nName;Size [kWh]\r\nA;7,5\r\n\r\nB;12\r\n",
        "name\tsize_wh\nA\t7500\nB\t12000\n",
        "name,size\nA,7.5 kWh\nB,12 kWh\n",
        "name,size\n,MWh\nA,0.0075\nB,0.012\n",
    ],
)
def test_a_table_is_read_however_it_was_saved(text):
    parts = parts_of(tabled(text, STORE, names={"cell": "name"}))
    assert {name: part.capacity_kwh for name, part in parts.items()} == {"A-store": 7.5, "B-store": 12}


def test_a_workbook_is_a_table_too():
    book = openpyxl.Workbook()
    for row in (["bus", "size"], [2, 7.5], ["MUF_1_5", 12]):
        book.active.append(row)
    book.save("homes.xlsx")
    parts = parts_of(street(STORE, {"network": KERBER}, table={"file": "homes.xlsx"}, buses={"cell": "bus"}))
    assert [(part.bus, part.capacity_kwh) for part in parts.values()] == [(2, 7.5), ("MUF_1_5", 12)]


def test_cells_give_shares_switches_texts_and_defaults():
    keys = {
        "soc_start": {"cell": "charge", "default": 0.5},
        "grid_forming": {"cell": "forms"},
        "owner": {"cell": "customer"},
        "power_kw": {"cell": "yearly", "scale": 0.001},
    }
    text = "charge,forms,customer,yearly [kWh]\n35%,Yes,007,3000\n-,false,008,4000\n"
    parts = parts_of(tabled(text, {"store": BATTERY | keys}))
    found = [tuple(getattr(part, key) for key in keys) for part in parts.values()]
    assert found == [(0.35, True, "007", 3), (0.5, False, "008", 4)]


def test_a_cell_says_which_houses_have_a_component():
    template = {"store": STORE["store"] | {"only_with": {"cell": "size"}}}
    assert list(parts_of(tabled("n,size\n1,5\n2,\n3,0\n4,no\n5,8\n", template))) == [
        "home-1-store",
        "home-5-store",
    ]


def test_named_houses_keep_their_draws_when_rows_move():
    template = {"store": BATTERY | {"capacity_kwh": {"uniform": [1, {"cell": "size"}]}}}
    before = parts_of(tabled("name,size\nA,5\nB,50\n", template, names={"cell": "name"}))
    after = parts_of(tabled("name,size\nC,9\nB,50\nA,5\n", template, names={"cell": "name"}))
    assert (after["A-store"], after["B-store"]) == (before["A-store"], before["B-store"])
    assert after["A-store"].capacity_kwh < 5


@pytest.mark.parametrize(
    "series",
    [
        {"file": "data/all.csv", "column": "$house"},
        {"file": "data/all.csv", "column": {"cell": "name"}},
        {"file": "data/$house.csv"},
        {"file": {"cell": "profile"}},
    ],
)
def test_a_house_reads_its_own_column_or_file(series):
    Path("data").mkdir()
    files = {"all": "A,B\n2,3\n", "A": "kW\n2\n", "B": "kW\n3\n", "homes": "name,profile\nA,A.csv\nB,B.csv\n"}
    for name, text in files.items():
        Path(f"data/{name}.csv").write_text(text)
    template = {"load": LOAD | {"p_kw": series | {"every": "4h"}}}
    parts = parts_of(street(template, table={"file": "data/homes.csv"}, names={"cell": "name"}))
    assert [part.p_kw.at(0) for part in parts.values()] == [2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name,size\nA,1\nB,\nC,\n",
            "capacity_kwh: homes.csv:3: the cell in 'size' is empty (house B and 1 more)",
        ),
        ("name,size\nA,1\nB,big\n", "expected a number with no unit, got 'big' (house B of homes.csv:3)"),
        ("name,size\nA,1\nB,-2\n", "expected a value greater than 0, got -2 (house B of homes.csv:3)"),
        ("name,sise\nA,1\n", "capacity_kwh: homes.csv:1: no column is named 'size'; did you mean 'sise'?"),
        ("name,size [kW]\nA,1\n", "'size [kW]' is in kW, which is no unit for capacity_kwh"),
        ("name,size [Ah]\nA,1\n", "'size [Ah]' is in Ah, which is no unit for capacity_kwh"),
        ("name;size\nA;1.234\nB;2\n", "1.234 can be read in two ways"),
        ("name,size\nA,1\nB,2\nC,7,5\n", "table: homes.csv:4: expected 2 cells as in the header, got 3"),
        ("name,size\nA,1\nA,2\n", "house number 1 of home has the same name (house A of homes.csv:3)"),
        ("name,size\nA,1\nHigh St. 2,2\n", "names: homes.csv:3: expected a name of letters"),
        ("name,size\nA,1\nB,2\nTotal,3\n", "table: homes.csv:4: the row 'Total' would become a house"),
        ("name,size\n", "table: homes.csv:1: expected rows of values"),
    ],
)
def test_a_faulty_table_is_named_with_its_line(text, message):
    [line] = refusal(tabled(text, STORE, names={"cell": "name"})).splitlines()
    assert message in line


def test_a_formula_that_failed_is_not_taken_for_an_empty_cell():
    for keys in ({"only_with": {"cell": "size"}}, {"capacity_kwh": {"cell": "size", "default": 1}}):
        assert "got '#REF!'" in refusal(tabled("n,size\n1,5\n2,#REF!\n", {"store": BATTERY | keys}))


def test_a_name_is_the_same_however_its_accents_are_encoded():
    parts = parts_of(tabled("name,size\nMu\u0308ller,5\n", STORE, names={"cell": "name"}))
    assert list(parts) == ["M\xfcller-store"]


def test_houses_share_a_column_each_at_its_own_scale():
    Path("profile.csv").write_text("kW\n2\n")
    series = {"file": "profile.csv", "every": "4h", "scale": {"cell": "size"}}
    parts = parts_of(tabled("size\n3\n1\n5\n", {"load": LOAD | {"p_kw": series}}))
    assert [part.p_kw.at(0) for part in parts.values()] == [6, 2, 10]


def test_the_rows_must_match_the_houses():
    assert "3 houses, but the table has only 2 rows" in refusal(tabled("size\n1\n2\n", STORE, count=3))
    listed = tabled("size\n1\n2\n", STORE, {"network": KERBER}, buses=[2, 4, 6])
    assert "2 houses, but 3 buses are listed" in refusal(listed)
