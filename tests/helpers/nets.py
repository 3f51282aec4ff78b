"""pandapower's own time series, as the reference for a run on a user's network."""

import copy

import numpy as np
import pandapower
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.timeseries import DFData, OutputWriter, run_timeseries

from support import scenario


def on_net(net, components=None, network=(), **keys):
    own = {"pandapower_json": pandapower.to_json(net), **dict(network)}
    return scenario(components or {}, network=own, **{"control": {"schedule": "baseline"}, **keys})


def time_series(net, powers):
    """What pandapower logs when each (table, column) takes these values, with a row for each step."""
    net = copy.deepcopy(net)
    for (table, column), values in powers.items():
        if len(net[table]):
            source = DFData(pd.DataFrame(np.asarray(values, dtype=float), columns=net[table].index))
            ConstControl(net, table, column, net[table].index, list(net[table].index), source, recycle=False)
    logged = [("res_bus", "vm_pu"), ("res_ext_grid", "p_mw"), ("res_ext_grid", "q_mvar")]
    for table in ("line", "trafo", "trafo3w"):
        logged += [(f"res_{table}", "loading_percent")] if len(net[table]) else []
        logged += [(table, "tap_pos")] if len(net[table]) and table != "line" else []
    writer = OutputWriter(net, output_path=None, log_variables=logged)
    steps = range(len(next(iter(powers.values()))))
    run_timeseries(net, steps, verbose=False, numba=False, tolerance_mva=1e-10, max_iteration=100)
    return writer.output


def assert_agrees(results, theirs, pu=1e-7):
    series, steps = results.timeseries, len(results.timeseries)
    v_pu = results.table("buses")["v_pu"].to_numpy().reshape(steps, -1)
    assert v_pu == pytest.approx(theirs["res_bus.vm_pu"].to_numpy(), abs=pu)
    for ours, column in (("grid.p_kw", "p_mw"), ("grid.q_kvar", "q_mvar")):
        due = 1000 * theirs[f"res_ext_grid.{column}"].sum(axis=1).to_numpy()
        assert series[ours].to_numpy() == pytest.approx(due, rel=10 * pu, abs=1e4 * pu)
    tables = [f"res_{table}.loading_percent" for table in ("line", "trafo", "trafo3w")]
    due = np.hstack([theirs[name].to_numpy() for name in tables if name in theirs])
    loading = results.table("branches")["loading_percent"].to_numpy().reshape(steps, -1)
    assert loading == pytest.approx(due, abs=1e3 * pu)
    assert results.summary["audit"] == {**results.summary["audit"], "passed": True, "findings": []}
