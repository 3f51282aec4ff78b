"""Files in forms that people really have, each with its known answer."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mosaik_microgrid import InputError, load, run
from mosaik_microgrid.cli import app

CASES = Path(__file__).parents[2] / "cases" / "files"
EXPECTED = json.loads((CASES / "expected.json").read_text(encoding="utf-8"))
WARNED = {
    "dirty-log.yaml": "dirty-log.csv:3: 2 rows are left out of the run for no energy or no stay",
    "padded-spring-hour.yaml": "add timezone: Europe/Berlin if that row only pads a local file",
}


def test_every_case_has_its_answer():
    assert sorted(file.name for file in CASES.glob("*.yaml")) == sorted(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_case_gives_its_answer_and_warns_only_of_a_guess(name):
    summary = run(CASES / name).summary
    assert {key: summary[key] for key in EXPECTED[name]} == pytest.approx(EXPECTED[name])
    assert summary["audit"]["passed"]
    assert [WARNED.get(name, "?") in warning for warning in summary["warnings"]] == [True] * (name in WARNED)


@pytest.mark.parametrize(
    ("name", "key", "message"),
    [
        ("meter-register", "components.home.p_kw.cumulative", "add cumulative: true"),
        ("two-sequences", "grid.buy_per_kwh.where", "where: {Sequence: Sequence 1}"),
    ],
)
def test_without_its_key_a_case_is_refused_with_that_key(name, key, message):
    with pytest.raises(InputError, match=message):
        load(CASES / f"{name}.yaml", {key: None})


def test_without_stamps_the_guess_is_a_warning():
    (warning,) = load(CASES / "stamps-end-their-rows.yaml", {"components.home.p_kw.stamps": None}).warnings
    assert "stamps: end" in warning


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        (
            "unit-in-a-column",
            ["column 'Wert' in kWh (column 'Einheit')", "in Europe/Berlin", "their start and end", "1.2 kWh"],
        ),
        ("stamps-end-their-rows", ["stamps mark the end", "from 2025-07-14 00:00 to 2025-07-14 01:00"]),
        ("spot-plus-fee", ["scale 1.2", "offset 0.15", "0.21 to 0.27 per kWh, mean 0.24"]),
        ("unlabelled-utc", ["in kW (assumed)", "in UTC (by the local time in 'local_time')"]),
        ("dirty-log", ["arrival 'Start'", "'Energy (kWh)' in kWh", "2 visits, 22 kWh"]),
    ],
)
def test_check_shows_how_a_file_was_understood(name, parts):
    printed = CliRunner().invoke(app, ["check", str(CASES / f"{name}.yaml")]).stdout
    (line,) = [line for line in printed.splitlines() if f"{name}.csv: " in line]
    assert [part for part in parts if part not in line] == []
