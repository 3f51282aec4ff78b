"""Users' names in CSV files that a spreadsheet opens."""

import csv
from itertools import product

import pytest

from mosaik_microgrid import InputError, load, run
from mosaik_microgrid.core.cells import guarded, unguarded
from support import scenario

NAMES = ["=1+1", "+49", "-1", "@home", " =1", "a;=1+1", "a\t=1", "a\n=1", "'=1", "o'clock", "a-b"]


def test_guarding_can_be_undone_for_every_short_text():
    for letters in product("a=' ;\"", repeat=5):
        assert unguarded(guarded("".join(letters))) == "".join(letters)


def test_no_zone_becomes_a_formula_and_results_give_the_names_back(tmp_path):
    house = {"type": "building", "zones": dict.fromkeys(NAMES, {"capacity_kwh_per_k": 1})}  # noqa: RUF024
    keys = {"weather": {"temp_air_c": 20}, "control": {"schedule": "baseline"}}
    results = run(scenario({"house": house}, duration="15min", **keys), out=tmp_path)
    assert results.table("zones")["zone"].tolist() == NAMES
    assert results.summary["audit"]["passed"]
    for separator in ",;\t":
        with (tmp_path / "zones.csv").open(newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


@pytest.mark.parametrize("name", NAMES[:8])
def test_no_component_can_have_such_a_name(name):
    with pytest.raises(InputError, match="expected a name of letters"):
        load(scenario({name: {"type": "load", "p_kw": 1}}))
