"""The audit finds a bill that was tampered with, and the report shows the bill."""

import shutil

import pandas as pd
import pytest

from mosaik_microgrid import run
from mosaik_microgrid.analysis.audit import audit
from mosaik_microgrid.analysis.results import Results
from mosaik_microgrid.models.tariff import bill
from rates import metered

TARIFF = {
    "energy": {"all": {"per_kwh": 0.1, "tiers": [{"above_kwh": 3000, "per_kwh": 0.2}]}},
    "demand": {"<facility>": {"per_kw": 31}},
    **{
        "ratchet": {"share": 0.8},
        "standing_per_day": 2,
        "minimum_per_month": 9000,
        "exports": "net_metering",
    },
}
SCENARIO = metered(TARIFF, [10] * 12 + [50] + [-30] * 11 + [20] * 24, "2018-07-31 00:00")


@pytest.fixture(scope="module")
def billed(tmp_path_factory):
    results = run(SCENARIO, out=tmp_path_factory.mktemp("billed"))
    assert results.summary["audit"] == {"passed": True, "findings": []}
    return results.folder


def findings_after(folder, tmp_path, file, change):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    table = pd.read_csv(tmp_path / file)
    change(table).to_csv(tmp_path / file, index=False)
    return "\n".join(audit(Results.open(tmp_path)))


@pytest.mark.parametrize("part", ["import", "export", "demand", "standing", "minimum"])
def test_a_changed_charge_is_found(part, billed, tmp_path):
    column = f"grid.{part}_cost"
    found = findings_after(
        billed, tmp_path, "timeseries.csv", lambda t: t.assign(**{column: 0.99 * t[column]})
    )
    assert f"grid: {part}_cost is" in found


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        (
            lambda t: t.assign(billed_kw=t["peak_kw"]),
            "the billed_kw of 2018-08 demand <facility> is 20, not 40",
        ),
        (
            lambda t: t.assign(peak_kw=t["billed_kw"]),
            "the peak_kw of 2018-08 demand <facility> is 40, not 20",
        ),
        (lambda t: t.assign(peak_time=t["time"].where(t["part"] == "demand")), "at the peak_time of 2018-07"),
        (lambda t: t[t["part"] != "standing"], "the cost of 2018-07 standing is 0, not 2"),
    ],
)
def test_a_changed_item_is_found(change, finding, billed, tmp_path):
    assert finding in findings_after(billed, tmp_path, "billing.csv", change)


def test_a_fault_in_the_plants_own_bill_is_found(monkeypatch):
    monkeypatch.setattr(bill, "floor_kw", lambda *_: 0.0)
    assert "demand_cost is 20, not 40" in run(SCENARIO).summary["audit"]["findings"][0]


def test_a_run_that_was_cut_short_passes_with_the_bill_so_far(billed, tmp_path):
    shutil.copytree(billed, tmp_path, dirs_exist_ok=True)
    for file in ("billing.csv", "summary.json"):
        (tmp_path / file).unlink()
    pd.read_csv(billed / "timeseries.csv")[:30].to_csv(tmp_path / "timeseries.csv", index=False)
    assert audit(Results.open(tmp_path)) == []


def test_the_report_has_each_month_and_each_peak(billed):
    page = (billed / "report.html").read_text(encoding="utf-8")
    for text in (
        "Peaks and demand charges",
        "2018-08",
        "&lt;facility&gt;",
        "Tue 2018-07-31 12:00",
        "Peak import",
    ):
        assert text in page
