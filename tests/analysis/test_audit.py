import json
import re
from math import inf, nan

import pandas as pd
import pytest

from mosaik_microgrid import run
from mosaik_microgrid.analysis.audit import audit
from mosaik_microgrid.analysis.checks.components.kinds import CHECKS
from mosaik_microgrid.models.common.weather import QUANTITIES
from mosaik_microgrid.models.components.building.load_shifting import Shiftable
from mosaik_microgrid.models.components.component import Droop
from mosaik_microgrid.models.grid.connection import GRID_OUTPUTS, NETWORK_OUTPUTS
from mosaik_microgrid.models.grid.prices import PRICES
from mosaik_microgrid.models.kinds import KINDS

NAMES = {kind: kind for kind in KINDS} | {
    **{"battery": "NA", "generator": "1", "load": "no", "building": "office", "parking": "lot"}
}
OWNERS = {"prices": PRICES, "weather": QUANTITIES, "grid": GRID_OUTPUTS} | {
    NAMES[kind]: component.outputs for kind, component in KINDS.items() if kind != "custom"
}
ISLANDED = 4


def found(copy, pattern):
    findings = audit(copy.open())
    assert any(re.search(pattern, finding) for finding in findings), findings


def bought(kw):
    """What the meter would have recorded, had the site drawn this much more for an hour."""
    return {"grid.p_kw": kw, "grid.import_cost": 0.2 * kw, "grid.co2_kg": 0.3 * kw}


def test_every_kind_has_a_check():
    assert set(CHECKS) == set(KINDS)


@pytest.mark.parametrize("scenario", ["one_bus", "feeder"])
def test_a_true_run_passes_with_all_its_shortfalls(request, copy_of, scenario):
    results = request.getfixturevalue(scenario)
    assert results.summary["audit"] == {"passed": True, "findings": []}
    assert min(results.summary[key] for key in ("unserved_kwh", "ev_shortfall_kwh", "discomfort_kh")) > 0
    assert audit(results) == []
    copy = copy_of(results)
    for table in ("timeseries", "zones", "cars", "visits"):
        copy.edit(table, lambda rows: rows)
    assert audit(copy.open()) == []


@pytest.mark.parametrize("column", [f"{name}.{attr}" for name, attrs in OWNERS.items() for attr in attrs])
def test_no_column_can_be_changed(one_bus, copy_of, column):
    copy = copy_of(one_bus)
    copy.add("timeseries", 2, {column: 0.001})
    found(copy, rf"^{column.partition('.')[0]}: .*2024-07-16T08:00:00\+02:00")


@pytest.mark.parametrize(
    "column", [*(f"grid.{attr}" for attr in NETWORK_OUTPUTS), "NA.q_kvar", "1.q_kvar", "no.q_kvar", "no.v_pu"]
)
def test_no_column_of_a_network_can_be_changed(feeder, copy_of, column):
    copy = copy_of(feeder)
    copy.add("timeseries", ISLANDED, {column: 0.005})
    found(copy, "2024-07-16T10:00:00")


@pytest.mark.parametrize(
    ("table", "column", "amount", "pattern"),
    [
        ("zones", "temp_c", 1e-4, "office: temp_c of zone 1 "),
        ("zones", "mass_c", 1e-4, "office: mass_c of zone 1 "),
        ("zones", "hvac_kw", 1e-3, "office: hvac_kw of zone 1 "),
        ("zones", "temp_c", nan, "office: temp_c of zone 1 is nan"),
        ("cars", "p_kw", 1e-4, "lot: energy_kwh of visit 1 "),
        ("cars", "energy_kwh", 1e-4, "lot: energy_kwh of visit 1 "),
        *(
            ("visits", column, 1e-3, f"lot: the settled {column} of visit 0 ")
            for column in ("arrival_kwh", "energy_kwh", "due_kwh", "shortfall_kwh")
        ),
        ("buses", "v_pu", 1e-6, "grid: the balance in kvar of bus "),
        ("buses", "angle_deg", 1e-5, "grid: the balance in kW of bus "),
        ("branches", "loading_percent", 0.01, "grid: loading_percent of line 1 "),
        ("timeseries", "pv.p_kw", nan, "pv: p_kw is nan"),
        ("timeseries", "1.fuel_cost", inf, "1: fuel_cost is inf"),
        ("timeseries", "no.v_pu", nan, "no: v_pu is nan"),
    ],
)
def test_no_row_can_be_changed(feeder, copy_of, table, column, amount, pattern):
    copy = copy_of(feeder)
    copy.add(table, 1, {column: amount})
    found(copy, pattern)


@pytest.mark.parametrize("table", ["zones", "cars", "visits", "buses", "branches", "timeseries"])
@pytest.mark.parametrize("doubled", [False, True])
def test_no_row_can_be_dropped_or_doubled(feeder, copy_of, table, doubled):
    copy = copy_of(feeder)
    copy.edit(table, lambda rows: pd.concat([rows, rows[1:2]]) if doubled else rows.drop(index=1))
    found(copy, rf"{table}\.csv")


def test_no_column_can_be_dropped(one_bus, copy_of):
    copy = copy_of(one_bus)
    copy.edit("timeseries", lambda rows: rows.drop(columns="no.penalty"))
    assert audit(copy.open()) == ["timeseries.csv lacks the columns no.penalty"]


def test_a_visit_cannot_be_moved(one_bus, copy_of):
    copy = copy_of(one_bus)
    copy.edit("visits", lambda rows: rows.assign(plugged=rows["arrival"]))
    found(copy, "lot: plugged, in seconds, of visit 2 ")


@pytest.mark.parametrize(
    ("amounts", "finding"),
    [
        ({"NA.p_kw": -1, "NA.wear_cost": 0.02} | bought(-1), "NA: the stored energy"),
        ({"pv.p_kw": -1, "pv.available_kw": 1} | bought(-1), "pv: available_kw"),
        ({"wind.p_kw": -1, "wind.curtailed_kw": -1} | bought(-1), "wind: the output"),
        ({"no.p_kw": -1} | bought(-1), "no: p_kw + unserved_kw"),
        ({"no.p_kw": -1, "no.unserved_kw": 1} | bought(-1), "no: penalty"),
        ({"office.p_kw": -0.1, "office.hvac_kw": -0.1} | bought(-0.1), "office: hvac_kw"),
        ({"office.p_kw": -1, "office.shift_kw": -1} | bought(-1), "office: the kWh shifted"),
        ({"lot.p_kw": -1} | bought(-1), "lot: p_kw"),
        ({"1.p_kw": -1} | bought(-1), "1: the output"),
        (
            {"boiler.heat_kw": 1, "boiler.fuel_cost": -0.1, "boiler.co2_kg": -0.2, "chp.heat_kw": -1},
            "chp: the heat",
        ),
    ],
)
def test_a_lie_that_keeps_the_balances_is_found_at_its_source(one_bus, copy_of, amounts, finding):
    copy = copy_of(one_bus)
    copy.add("timeseries", 2, amounts)
    findings = audit(copy.open())
    assert any(one.startswith(finding) for one in findings), findings
    assert not any(one.startswith("grid") for one in findings)


def test_losses_cannot_be_understated(feeder, copy_of):
    copy = copy_of(feeder)
    copy.add("timeseries", 2, {"grid.losses_kw": -0.01} | bought(-0.01))
    (finding,) = audit(copy.open())
    assert "by the voltages" in finding


@pytest.mark.parametrize(
    ("name", "params", "pattern"),
    [
        ("grid", {"import_limit_kw": 100}, "grid: p_kw is .* outside"),
        ("grid", {"outages": ()}, "grid: connected is 0, not 1 .2 steps from 2024-07-16T10:00"),
        ("NA", {"power_kw": 5}, "NA: p_kw is .* outside -5 to 5"),
        ("NA", {"soc_min": 0.4}, "NA: the stored energy in kWh is .* outside"),
        ("NA", {"self_discharge_per_h": 0}, "NA: the stored energy in kWh is .* not"),
        ("NA", {"soc_end": 1}, "NA: storage_shortfall_kwh"),
        ("1", {"p_max_kw": 50}, "1: the output in kW"),
        ("1", {"co2_limit_kg_per_h": 60}, "1: the emission in kg/h is 70"),
        ("1", {"min_up": 8 * 3600}, "1: the length in seconds of the run before a stop"),
        ("boiler", {"heat_max_kw": 5}, "boiler: the output in kW is .* outside 0 to 5"),
        ("lot", {"v2g": False}, "lot: p_kw of visit"),
        ("lot", {"soc_max": 0.5}, "lot: energy_kwh of visit .* outside"),
        ("lot", {"charge_points": 1}, "lot: "),
        ("office", {"cop": 4}, "office: hvac_kw"),
        ("office", {"comfort_c": (20, 23)}, "office: discomfort_kh"),
    ],
)
def test_limits_are_held_against_the_record(one_bus, copy_of, name, params, pattern):
    copy = copy_of(one_bus)
    copy.declare(name, **params)
    found(copy, pattern)


def test_a_shift_must_keep_its_limits(one_bus, copy_of):
    copy = copy_of(one_bus)
    for step, kw in ((1, -1), (2, 1)):
        copy.add("timeseries", step, {"office.p_kw": kw, "office.shift_kw": kw} | bought(kw))
    assert audit(copy.open()) == []
    copy.declare("office", shiftable=Shiftable(share=0.4, min=0.9))
    found(copy, "office: shift_kw is -1, outside -0.8 to 2.4")


def test_heat_is_dumped_only_through_a_cooler(one_bus, copy_of):
    copy = copy_of(one_bus)
    dumped = {"chp.heat_kw": 1, "chp.dumped_kw": 1}
    copy.add(
        "timeseries", ISLANDED, dumped | {"boiler.heat_kw": -1, "boiler.fuel_cost": 0.1, "boiler.co2_kg": 0.2}
    )
    found(copy, "chp: dumped_kw is 1, not 0")
    copy.declare("chp", dump_heat=True)
    assert audit(copy.open()) == []


def test_a_trip_excuses_the_least_run_but_not_the_least_rest(one_bus, copy_of):
    copy = copy_of(one_bus)
    copy.declare("1", min_up=8 * 3600)
    stop = int(one_bus.timeseries["1.on"].diff().argmin())
    copy.add("timeseries", stop, {"1.tripped": 1})
    assert audit(copy.open()) == []
    copy.add("timeseries", stop + 1, {"1.on": 1})
    found(copy, "1: the length in seconds of the rest before a start is 3600")


def test_an_island_that_nothing_can_form_must_be_dark(one_bus, copy_of):
    copy = copy_of(one_bus)
    for name in ("NA", "1", "chp"):
        copy.declare(name, grid_forming=False)
    assert audit(copy.open()) == []
    copy.declare("lot", v2g=False)
    found(copy, "pv: p_kw in a dark island")


@pytest.mark.parametrize(
    ("params", "pattern"),
    [
        ({"droop": Droop(q_max_kvar=100, band_pu=0.049)}, "NA: q_kvar on its droop"),
        ({"droop": Droop(q_max_kvar=1)}, "NA: q_kvar is .* outside -1 to 1"),
        ({"bus": 16}, "grid: the balance in kW of bus 1[67]"),
    ],
)
def test_a_source_keeps_its_droop_and_its_bus(feeder, copy_of, params, pattern):
    copy = copy_of(feeder)
    copy.declare("NA", **params)
    found(copy, pattern)


@pytest.mark.parametrize("change", [{"cost": 1}, {"steps": 11}, {"v_min_pu": 1}, {"cost_parts": {}}])
def test_the_summary_must_follow_from_the_tables(one_bus, copy_of, change):
    copy = copy_of(one_bus)
    (copy.folder / "summary.json").write_text(json.dumps(one_bus.summary | change))
    found(copy, rf"summary\.json: {next(iter(change))}")


def test_repeats_are_folded_into_one_finding(one_bus, copy_of):
    copy = copy_of(one_bus)
    for step, cost in ((1, 1), (2, 3), (3, 2)):
        copy.add("timeseries", step, {"no.penalty": cost})
    assert audit(copy.open()) == [
        "no: penalty is 1, not 0 (3 steps from 2024-07-16T07:00:00+02:00; off by up to 3)"
    ]


@pytest.mark.parametrize(("case", "scale", "kw"), [("cigre_lv", 0.01, 1), ("cigre_mv", 1, 5000)])
def test_tolerances_suit_small_and_large_sites_with_switches_and_a_dark_island(case, scale, kw):
    scenario = {
        **{"format": 1, "start": "2024-07-16", "duration": "2h", "step": "1h"},
        "grid": {"buy_per_kwh": 0.2, "outages": [{"from": "01:00", "to": "02:00"}]},
        "network": {"case": case, "load_scale": scale},
        "control": {"schedule": "baseline"},
        "components": {"pv": {"type": "pv", "bus": 5, "available_kw": kw}},
    }
    results = run(scenario)
    assert results.timeseries["grid.v_min_pu"].isna().tolist() == [False, True]
    assert results.summary["audit"]["findings"] == []
