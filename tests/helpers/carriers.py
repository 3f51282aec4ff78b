"""What the tests of the three carriers share, and what must hold of failures and priorities in any run."""

from itertools import permutations

import numpy as np
import pandas as pd

ISLAND = {"outages": [{"from": "00:00", "to": "24:00"}]}
DEMANDS = {"p_kw": "unserved_kw", "heat_kw": "unserved_heat_kw", "cooling_kw": "unserved_cooling_kw"}


def assert_failed_units_rest(results):
    table = results.timeseries
    ends = table.index + pd.Timedelta(seconds=results.site.step)
    for name, part in results.site.components.items():
        failed = pd.Series(False, table.index)
        for event in part.events:
            failed[ends > pd.Timestamp(event.at, tz=table.index.tz)] = event.available == 0
        attrs = ["hvac_kw" if part.type == "building" else "p_kw", "heat_kw", "cooling_kw"]
        assert (table.filter([f"{name}.{attr}" for attr in attrs])[failed].abs() < 1e-6).all(axis=None), name


def assert_shed_by_priority(results):
    """No load goes short of a carrier of which a less important one gets any."""
    site, table = results.site, results.timeseries
    loads = {
        name: part.shed_price(site.penalties) for name, part in site.components.items() if part.type == "load"
    }
    for more, less in permutations(loads, 2):
        for served, unserved in DEMANDS.items() if loads[more] > loads[less] else ():
            wrong = (table[f"{more}.{unserved}"] > 1e-4) & (table[f"{less}.{served}"] > 1e-4)
            assert not wrong.any(), f"{less}.{served} is served before {more} at {wrong.idxmax()}"


def hourly(*values):
    return {"every": "1h", "values": list(values)}


def event(hour, available, announced=True):
    return {"at": f"2024-07-16 {hour:02}:00", "available": available, "announced": announced}


def assert_columns(results, expected):
    for column, values in expected.items():
        np.testing.assert_allclose(results.timeseries[column], values, atol=1e-5, err_msg=column)
