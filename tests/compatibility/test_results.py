"""Folders that a release wrote open whole. What they hold is read here with `csv` and `json` alone."""

import csv
import json
import shutil
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest

from mosaik_microgrid import run
from mosaik_microgrid.analysis.audit import audit
from mosaik_microgrid.analysis.results import Results

HERE = Path(__file__).parent
TIMES = {"time", "arrival", "plugged", "departure"}
TEXTS = {
    *("component", "zone", "branch", "message", "part", "status", "scope", "kind"),
    *("limit", "label", "source", "use", "owner", "carrier", "attribute", "quality"),
}
BY_CHANCE = {"replans", "rounds", "shortfalls", "trades", "warnings"}
"""Whether these tables have rows is up to the optimiser."""


def each(name):
    folders = sorted(file.parent for file in HERE.glob(f"release_*/results/**/{name}"))
    return pytest.mark.parametrize("stored", folders, ids=lambda folder: folder.relative_to(HERE).as_posix())


each_run, each_study = each("site.json"), each("study.json")


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / stored.name)


def read(file):
    """The header and the rows. A killed run can leave an empty file."""
    with file.open(encoding="utf-8", newline="") as lines:
        header, *rows = [*csv.reader(lines)] or [[]]
    return [unguarded(column) for column in header], rows


def unguarded(text):
    return text[1:] if text.startswith("'") else text


def assert_holds(table, header, rows):
    assert [column for column in table if column in header] == header
    assert len(table) == len(rows)
    for n, column in enumerate(header):
        cells, found = [row[n] for row in rows], [None if pd.isna(v) else v for v in table[column]]
        if column in TIMES:
            expected = [datetime.fromisoformat(cell).isoformat() if cell else None for cell in cells]
            found = [time and time.isoformat() for time in found]
        elif column in TEXTS:
            expected = [unguarded(cell) or None for cell in cells]
        else:
            expected = pytest.approx([float(cell or "nan") for cell in cells], rel=1e-12, nan_ok=True)
            found = list(table[column])
        assert found == expected, column


@each_run
def test_the_summary_is_the_stored_one(stored, folder, probes):
    written, summary = json.loads((stored / "summary.json").read_bytes()), Results.open(folder).summary
    if written["audit"] is None:  # it was killed
        written = json.loads((stored.parent / "opened.json").read_bytes())
        assert probes.differences(written, summary, tolerance=1e-9) == []
    else:
        assert summary == written


@each_run
@pytest.mark.parametrize("kept", [False, True], ids=["on disk", "kept"])
def test_every_table_holds_what_its_file_does(stored, folder, kept):
    results = Results.open(folder)
    if kept:
        results.keep()
        shutil.rmtree(folder)
    header, steps = read(stored / "timeseries.csv")
    assert steps
    assert_holds(results.timeseries.reset_index(), header, steps)
    last = datetime.fromisoformat(steps[-1][0])
    for file in set(stored.glob("*.csv")) - {stored / "timeseries.csv"}:
        header, rows = read(file)
        if not results.summary["complete"] and file.stem != "warnings":
            rows = [row for row in rows if datetime.fromisoformat(row[0]) <= last]
        assert_holds(results.table(file.stem), header, rows)


@each_run
def test_the_audit_passes(folder):
    assert audit(Results.open(folder)) == []


@each_run
def test_the_audit_still_looks(folder):
    header, rows = read(folder / "timeseries.csv")
    rows[0][header.index("grid.p_kw")] = "12345"
    with (folder / "timeseries.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    assert any("grid" in finding for finding in audit(Results.open(folder)))


def drawn(stored, folder, command, probes):
    status, said = command("report", folder)
    assert status == 0, said
    assert probes.digests(stored).items() < probes.digests(folder).items()
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.rstrip().endswith("</html>")
    return page


@each_run
def test_a_runs_report_is_drawn(stored, folder, command, probes):
    cost = Results.open(stored).summary["cost"]
    assert f"{abs(cost):,.2f}" in drawn(stored, folder, command, probes)


@each_study
def test_a_studys_report_is_drawn(stored, folder, command, probes):
    page = drawn(stored, folder, command, probes)
    (file,) = (file for file in stored.glob("*.csv") if file.stem in ("comparison", "means"))
    with file.open(encoding="utf-8", newline="") as lines:
        rows = [row for row in csv.DictReader(lines) if row.get("figure", "total") == "total"]
    assert rows
    for row in rows:
        assert f"{float(row.get('total') or row['mean']):,.2f}" in page


@each_run
def test_its_scenario_runs_again_into_the_same_folder(stored, folder, command, need, monkeypatch):
    monkeypatch.chdir(HERE / stored.relative_to(HERE).parts[0] / "programs")
    then = Results.open(stored)
    if stored.name == "emulated":  # its ports were free once, and `emulate` takes ones that are free now
        need("pymodbus")
        status, said = command(
            "emulate", stored / "scenario.yaml", "--run", "--allow-external", "--out", folder
        )
        assert status == 0, said
        now = Results.open(folder)
    else:
        now = run(stored / "scenario.yaml", out=folder, allow_external=True)
    assert (now.summary["complete"], now.summary["audit"]["findings"]) == (True, [])
    assert set(then.summary) <= set(now.summary)
    assert set(then.summary["cost_parts"]) <= set(now.summary["cost_parts"])

    given = [column for column in then.timeseries if column.startswith(("prices.", "weather."))]
    pd.testing.assert_frame_equal(now.timeseries[given][: len(then.timeseries)], then.timeseries[given])
    for file in stored.glob("*.csv"):
        header, rows = read(file)
        if rows and (file.stem not in BY_CHANCE or (folder / file.name).exists()):
            written, _ = read(folder / file.name)
            assert [column for column in header if column not in written] == [], file.name

    plan = then.summary.get("plan")
    if plan and plan["status"] == "optimal":
        assert now.summary["plan"]["objective"] == pytest.approx(plan["objective"], rel=0.005)


@each_run
def test_its_kinds_add_up_to_its_summary(stored):
    results = Results.open(stored)
    sums = results.totals("kind").sum()
    for key in ("cost", "penalty", "co2_kg"):
        assert sums[key] == pytest.approx(results.summary[key])
