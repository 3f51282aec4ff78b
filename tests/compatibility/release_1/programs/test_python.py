"""`load`, `run` and what they return, by docs/python.md and docs/results.md."""

import asyncio
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from mosaik_microgrid import InputError, RunError, load, run
from mosaik_microgrid.analysis.audit import audit
from mosaik_microgrid.analysis.results import Results


def test_load_takes_each_form_of_scenario(shop, file):
    for given in (file, str(file), "shop.yaml", shop, load(file)):
        scenario = load(given)
        assert (scenario.site.step_s, scenario.site.end_s, len(scenario.warnings)) == (3600, 14400, 0)
    assert (load(file).name, load(scenario="campus").name) == ("shop", "campus")
    Path("mine").mkdir()
    assert load(shutil.copy(file, "mine/scenario.yaml")).name == "mine"


def test_load_takes_each_form_of_override(file):
    as_dict = {"step": None, "duration": "2h", "grid.buy_per_kwh": 0.2}
    as_texts = ["step=null", "duration=2h", "grid.buy_per_kwh={every: 1h, values: [0.1, 0.3]}"]
    for scenario in (load(file, as_dict), load(file, overrides=as_texts), load(load(file), tuple(as_texts))):
        assert (scenario.site.step_s, scenario.site.end_s) == (900, 7200)


def test_a_doubt_is_a_warning(shop):
    Path("log.csv").write_text(
        "arrival,departure,energy_kwh,max_kw\n2020-01-01 08:00,2020-01-01 12:00,9,11\n"
    )
    scenario = load(shop, {"components.lot": {"type": "parking", "visits": {"file": "log.csv"}}})
    assert any("lot" in warning for warning in scenario.warnings)


def test_bad_input_has_a_line_for_each_fault(file):
    for function in (load, run):
        with pytest.raises(InputError) as failure:
            function(file, {"components.store.power_kw": -1, "grid.colour": "red"})
        lines = str(failure.value).splitlines()
        assert [sum(key in line for line in lines) for key in ("power_kw", "colour")] == [1, 1]
    with pytest.raises(InputError):
        run("nowhere.yaml", out="out")
    with pytest.raises(InputError):
        Results.open(".")
    assert not Path("out").exists()


def test_run_takes_each_form_of_scenario(shop, file):
    for given in (file, str(file), shop, load(file)):
        assert run(given).summary["cost"] == pytest.approx(8, abs=0.02)
    assert run(shop, ["grid.buy_per_kwh.1=0.5", "components.store=null"]).summary["cost"] == pytest.approx(11)
    assert run("smart-district", {"duration": "1h", "control.schedule": "baseline"}).summary["steps"] == 4
    assert [path.name for path in Path().iterdir()] == ["shop.yaml"]


def test_run_works_in_a_notebook(shop):
    async def cell():
        return run(shop, {"control.schedule": "baseline"})

    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        assert runner.run(cell()).summary["cost"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("control", "optimal"),
    [
        ({"schedule": "baseline"}, False),
        ({"schedule": "central", "realtime": "central-mpc"}, True),
        ({"schedule": "hierarchical", "realtime": "none", "gap": 0.0001, "max_rounds": 50}, True),
        ({"schedule": "stochastic", "stochastic": {"scenarios": 2, "formulation": "mean-day"}}, True),
        ({"schedule": "community", "realtime": "none"}, False),
        ({"schedule": "aggregate", "swarm": {"particles": 4, "iterations": 3}, "realtime": "none"}, False),
        ({"schedule": "two-level", "optimizer": "milp", "realtime": "none"}, False),
    ],
    ids=lambda value: value["schedule"] if isinstance(value, dict) else "",
)
def test_each_controller(shop, control, optimal):
    summary = run(shop, {"control": control}).summary
    assert (summary["complete"], summary["audit"]["passed"]) == (True, True)
    total = summary["cost"] + summary["penalty"]
    assert total == pytest.approx(8, abs=0.02) if optimal else total > 7.999


def test_results(shop):
    shares = []
    results = run(
        scenario=shop,
        overrides={"control.schedule": "central"},
        out=Path("out"),
        progress=shares.append,
        allow_external=False,
    )
    assert isinstance(results, Results)
    assert shares == sorted(shares)
    assert 0 <= shares[0] <= shares[-1] == 1
    assert results.folder.samefile("out")
    for name in ("summary.json", "timeseries.csv", "scenario.yaml", "site.json", "report.html", "plans.csv"):
        assert (results.folder / name).stat().st_size
    assert (results.site.step_s, results.site.end_s) == (3600, 14400)

    summary = results.summary
    assert summary == json.loads(Path("out/summary.json").read_text())
    assert (summary["complete"], summary["steps"], summary["warnings"]) == (True, 4, [])
    assert summary["audit"] == {"passed": True, "findings": []}
    figures = [summary[key] for key in ("cost", "penalty", "import_kwh", "export_kwh", "unserved_kwh")]
    assert figures == pytest.approx([8, 0, 40, 0, 0], abs=1e-3)
    assert (summary["cost_parts"]["import"], summary["v_min_pu"]) == (pytest.approx(8), None)
    assert summary["bills"] == pytest.approx({"house": 10, "store": -2})
    plan = summary["plan"]
    assert [plan["objective"], plan["bound"], plan["gap"]] == pytest.approx([8, 8, 0], abs=1e-3)
    assert plan["status"] == "optimal"

    series = results.timeseries
    assert isinstance(series, pd.DataFrame)
    assert (series.index[1].isoformat(), str(series.index.tz)) == (
        "2024-07-16T01:00:00+02:00",
        "Europe/Berlin",
    )
    assert list(series["prices.buy_per_kwh"]) == [0.1, 0.4, 0.2, 0.3]
    assert list(series["grid.p_kw"]) == pytest.approx(list(series["house.p_kw"] + series["store.p_kw"]))
    assert list(series["store.soc"]) == pytest.approx(list(0.5 + series["store.p_kw"].cumsum() / 20))
    assert list(results.table("plans")["objective"]) == pytest.approx([8])
    assert results.table(name="visits").empty

    opened = Results.open(folder="out")
    opened.keep()
    shutil.rmtree("out")
    assert opened.summary == summary
    assert opened.timeseries.equals(series)
    assert len(opened.table("plans")) == 1
    assert audit(opened) == audit(results=opened) == []


def test_a_run_that_stops_keeps_its_steps_beside_earlier_results(shop, plugins):
    failing = {"control.realtime": "release_1_plugins:fails"}
    with pytest.raises(InputError, match=r"allow.external"):
        run(shop, failing)
    run(shop, out="out")
    with pytest.raises(RunError, match="release_1_plugins:fails"):
        run(shop, failing, out="out", allow_external=True)
    earlier, stopped = Results.open("out"), Results.open(Path("out/incomplete"))
    assert (earlier.summary["complete"], stopped.summary["complete"]) == (True, False)
    assert stopped.summary["steps"] == len(stopped.timeseries) == 2
