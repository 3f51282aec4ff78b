"""Checks of a pandapower network, for faults that pandapower itself meets only in the middle of a flow."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np

Net = Any
"""A pandapower network."""

MAX_BUSES = 5_000
"""Plans and results hold every bus's voltage in every step."""
MAX_INDEX = 10_000_000
"""pandapower looks buses up in an array that is as long as their greatest index."""

UNSUPPORTED = (
    *("motor", "ward", "xward", "dcline", "asymmetric_load", "asymmetric_sgen"),
    *("svc", "tcsc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc"),
)
SIDES = ("hv", "mv", "lv")
_OF_A_WINDING = (("sn", "mva"), ("vn", "kv"), ("vk", "percent"), ("vkr", "percent"))
_POWERS = ("bus", "p_mw", "q_mvar", "scaling")
_NUMBERS = {
    "bus": ("vn_kv",),
    "ext_grid": ("bus", "vm_pu", "va_degree"),
    "line": (
        *("from_bus", "to_bus", "length_km", "parallel"),
        *("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "g_us_per_km"),
    ),
    "trafo": (
        *("hv_bus", "lv_bus", "sn_mva", "vn_hv_kv", "vn_lv_kv", "parallel"),
        *("vk_percent", "vkr_percent", "pfe_kw", "i0_percent", "shift_degree"),
    ),
    "trafo3w": (
        *(f"{name}_{side}_{unit}" for side in SIDES for name, unit in _OF_A_WINDING),
        *(f"{side}_bus" for side in SIDES),
        *("pfe_kw", "i0_percent", "shift_mv_degree", "shift_lv_degree"),
    ),
    "impedance": ("from_bus", "to_bus", "sn_mva", "rft_pu", "xft_pu", "rtf_pu", "xtf_pu"),
    "switch": ("bus", "element"),
    "shunt": ("bus", "p_mw", "q_mvar", "step"),
    "gen": ("bus", "p_mw", "vm_pu", "scaling"),
    **dict.fromkeys(("load", "sgen", "storage"), _POWERS),
}
_FLAGS = dict.fromkeys(_NUMBERS, ("in_service",)) | {"switch": ("closed",), "gen": ("slack", "in_service")}
_OTHERS = {"switch": ("z_ohm",), "bus": ("name",), "line": ("max_i_ka", "df"), "trafo": ("df",)}
_POSITIVE = (
    "vn_kv",
    "vm_pu",
    "length_km",
    "parallel",
    "sn_mva",
    *(f"vn_{side}_kv" for side in SIDES),
    *(f"sn_{side}_mva" for side in SIDES),
)


def network_faults(net: Net) -> list[str]:
    """The first row that breaks each rule."""
    return list(_layout(net)) or [*_values(net), *_flags(net)] or list(_parts(net)) or list(_trial(net))


def _layout(net: Net) -> Iterator[str]:
    for table, columns in _NUMBERS.items():
        present = getattr(net.get(table), "columns", ())
        needed = (*columns, *_FLAGS[table], *_OTHERS.get(table, ()))
        if missing := [column for column in needed if column not in present]:
            yield f"the network's table {table} lacks {', '.join(missing)}"


def _values(net: Net) -> Iterator[str]:
    import pandas as pd

    if len(net.bus) > MAX_BUSES:
        yield f"a network may have at most {MAX_BUSES:,} buses, and this has {len(net.bus):,}"
    if not (net.bus.index.is_unique and all(type(n) is int and 0 <= n < MAX_INDEX for n in net.bus.index)):
        yield (
            f"expected each bus to have an index of its own below {MAX_INDEX:,}; "
            "pandapower's create_continuous_bus_index renumbers them"
        )
    for table, columns in _NUMBERS.items():
        for column in columns:
            values = pd.to_numeric(net[table][column], errors="coerce").astype(float)
            if column.endswith("bus"):
                right, expected = values.isin(net.bus.index), "a bus of the network"
            elif column in _POSITIVE:
                right, expected = np.isfinite(values) & (values > 0), "a number above 0"
            else:
                right, expected = np.isfinite(values), "a number"
            for row, value in net[table][column][~right].head(1).items():
                yield f"the network's {table} {row}: expected {expected} as {column}, got {value}"


def _flags(net: Net) -> Iterator[str]:
    for table, columns in _FLAGS.items():
        for column in columns:
            for row, value in net[table][column][~net[table][column].isin([True, False])].head(1).items():
                yield f"the network's {table} {row}: expected true or false as {column}, got {value}"


def _parts(net: Net) -> Iterator[str]:
    for table in UNSUPPORTED:
        if table in net and len(net[table]) and net[table].in_service.any():
            yield f"the network has a {table} in service, which is not supported"
    if not (net.ext_grid.in_service & net.ext_grid.bus.map(net.bus.in_service)).any():
        yield "the network needs an ext_grid in service, at a bus in service, which is its grid connection"
    rules = {
        "gen": (net.gen.slack, "is a slack; only an ext_grid may be"),
        "line": (net.line.x_ohm_per_km == 0, "has no reactance; give it some, or make it a switch"),
        "trafo": (
            net.trafo.vk_percent.abs() <= net.trafo.vkr_percent.abs(),
            "needs a vk_percent above its vkr_percent",
        ),
    }
    for power in ("_p", "_q", ""):
        shares = net.load.filter([f"const_i{power}_percent", f"const_z{power}_percent"]).astype(float)
        for row in net.load.index[shares.sum(axis=1) > 100][:1]:
            yield f"the network's load {row} has more than 100% of constant current and impedance"
    for table, (broken, message) in rules.items():
        for row in net[table].index[broken & net[table].in_service][:1]:
            yield f"the network's {table} {row} {message}"


def _trial(net: Net) -> Iterator[str]:
    """Whatever else pandapower stumbles over, in the many columns that only it reads."""
    import pandapower

    trial = deepcopy(net)
    trial["user_pf_options"] = {}
    try:
        with warnings.catch_warnings(action="ignore"), suppress(pandapower.LoadflowNotConverged):
            pandapower.runpp(trial, numba=False, voltage_depend_loads=False)
    except Exception as error:  # it checks next to nothing, and raises whatever NumPy or pandas does
        yield f"pandapower cannot compute a flow on this network: {error!r}"
