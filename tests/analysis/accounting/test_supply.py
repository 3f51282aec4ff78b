"""Which source served which use."""

import pytest

from mosaik_microgrid import InputError, load, run
from mosaik_microgrid.analysis.accounting import supply
from support import scenario

SITE = scenario(
    {
        "diesel": {"type": "generator", "p_max_kw": 30, "cost_per_kwh": 0.05},
        "roof": {"type": "pv", "available_kw": [20, 10]},
        "hall": {"type": "load", "p_kw": [15, 60]},
        "shop": {"type": "load", "p_kw": [5, 20]},
    },
    duration="1h",
    step="30min",
    grid={"sell_ratio": 0.8},
    control={"schedule": "central"},
)


def flows_kw(results, step):
    table = results.table("supply")
    rows = table[table.time == results.timeseries.index[step]]
    return {f"{row.source}>{row.use}": row.energy_kwh / results.site.hours for row in rows.itertuples()}


def test_the_sun_is_exported_first_and_the_rest_is_shared_in_proportion():
    results = run(SITE)
    assert flows_kw(results, 0) == pytest.approx(
        {"roof>grid": 20, "diesel>grid": 10, "diesel>hall": 15, "diesel>shop": 5}
    )
    assert flows_kw(results, 1) == pytest.approx(
        {
            "roof>hall": 7.5,
            "roof>shop": 2.5,
            "diesel>hall": 22.5,
            "diesel>shop": 7.5,
            "grid>hall": 30,
            "grid>shop": 10,
        }
    )


def test_a_large_site_is_listed_by_kind(monkeypatch):
    monkeypatch.setattr(supply, "MOST_NAMED", 3)
    assert flows_kw(run(SITE), 0) == pytest.approx(
        {"all.pv>grid": 20, "all.generator>grid": 10, "all.generator>all.load": 20}
    )


def test_a_scenario_can_set_the_priority():
    results = run(SITE, {"grid.export_priority": ["diesel"]})
    assert flows_kw(results, 0) == pytest.approx({"diesel>grid": 30, "roof>hall": 15, "roof>shop": 5})
    with pytest.raises(InputError, match="did you mean 'diesel'"):
        load(SITE, {"grid.export_priority": ["disel"]})


@pytest.mark.slow
def test_on_a_network_the_flows_add_up_to_what_each_part_drew():
    results = run("office-park", {"control.schedule": "baseline", "step": "1h"})
    table, drawn = results.table("supply"), results.timeseries.sum()
    net = table.groupby("use").energy_kwh.sum().sub(table.groupby("source").energy_kwh.sum(), fill_value=0)
    assert -net.pop("grid") == pytest.approx(drawn["grid.p_kw"], abs=1e-2)
    assert "grid.losses" in net
    for name, kwh in net.items():
        assert kwh == pytest.approx(drawn[f"{name}_kw" if "." in name else f"{name}.p_kw"], abs=1e-2)
