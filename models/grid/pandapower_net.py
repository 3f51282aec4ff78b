"""Loads a pandapower network, and runs pandapower's own power flow on it."""

import logging
import random
from functools import lru_cache

import numpy as np

from ...core.arrays import Array, Mask
from ...core.errors import suggest
from .network_checks import Net, network_faults

OWN_LOADS = ("load", "storage")
OWN_GENERATION = ("sgen", "gen")
DROPPED_OPTIONS = "dropped_pf_options"
"""Where a network keeps the names of the power flow options that its file had."""
_PROFILES = {
    ("load", "p_mw"): "load/{}_pload",
    ("load", "q_mvar"): "load/{}_qload",
    ("storage", "p_mw"): "storage/{}",
    ("sgen", "p_mw"): "generation/{}",
    ("gen", "p_mw"): "generation/{}",
}
"""The powers that follow a profile in SimBench, and its name, given an element's column `profile`."""
ALIASES = {
    "cigre_lv": "create_cigre_network_lv",
    "cigre_mv": "create_cigre_network_mv",
    "cigre_hv": "create_cigre_network_hv",
}
# The modules of pandapower.networks whose functions build a network with no arguments.
_CASE_MODULES = (
    *("cigre_networks", "dickert_lv_networks", "kerber_extreme_networks", "kerber_networks", "mv_oberrhein"),
    *("power_system_test_cases", "simple_pandapower_test_networks"),
)


def profile_names(net: Net, table: str, power: str) -> list[str]:
    """The profile that `p_mw` or `q_mvar` follows in each row of a table, or an empty text."""
    form, rows = _PROFILES.get((table, power)), net[table]
    entries = rows["profile"] if "profile" in rows else [None] * len(rows)
    return [form.format(entry) if form and entry and isinstance(entry, str) else "" for entry in entries]


def voltage_shares(net: Net) -> list[Array]:
    """Each load's shares of constant current and of constant impedance, for P and then for Q."""
    # Older versions of pandapower have one column for both powers.
    columns = (
        net.load.get(f"const_{kind}_{power}_percent", net.load.get(f"const_{kind}_percent", 0.0))
        for power in "pq"
        for kind in "iz"
    )
    return [np.nan_to_num(np.zeros(len(net.load)) + np.asarray(each, dtype=float)) / 100 for each in columns]


def has_loading(net: Net, table: str) -> Mask:
    """Which branches of a table are in the results, after a flow."""
    known = net[f"res_{table}"].loading_percent.notna()
    return np.asarray(known & net[table].in_service if table == "trafo3w" else known, dtype=bool)


def run_flow(net: Net, **options: object) -> bool:
    """Run pandapower's AC flow, and say whether it converged."""
    import pandapower

    try:
        # Numba's first compilation costs more than it saves on a day of a distribution feeder.
        pandapower.runpp(net, numba=False, voltage_depend_loads=False, max_iteration=30, **options)
    except pandapower.LoadflowNotConverged:
        return False
    return True


@lru_cache(maxsize=8)
def load_net(case: str | None, text: str | None) -> Net:
    """A named case or the network in a JSON text, checked. Callers share it, so change only a copy."""
    import pandapower
    from pandapower import networks

    # Some cases run a flow while they are built, and pandapower then logs advice that users cannot follow.
    logging.getLogger("pandapower.auxiliary").addHandler(logging.NullHandler())
    if case is None:
        try:
            net = pandapower.from_json_string(text, convert=True)
        except Exception as error:  # pandapower raises whatever its decoder meets
            raise ValueError(f"pandapower cannot read this network: {error}") from None
    else:
        cases = {
            name: function
            for name, function in vars(networks).items()
            if callable(function) and getattr(function, "__module__", "").rpartition(".")[2] in _CASE_MODULES
        }
        if ALIASES.get(case, case) not in cases:
            raise ValueError(f"unknown case {case!r}; {suggest(case, [*ALIASES, *cases])}")
        # Some of Kerber's cases draw their cables from Python's own generator. Every process needs the same.
        state = random.getstate()
        random.seed(0)
        try:
            net = cases[ALIASES.get(case, case)]()
        except TypeError:
            raise ValueError(f"the case {case!r} needs arguments; build it and save it as JSON") from None
        finally:
            random.setstate(state)
    if not isinstance(net, pandapower.pandapowerNet):
        raise ValueError("this is not a pandapower network")
    if found := network_faults(net):
        raise ValueError("\n".join(found))
    net[DROPPED_OPTIONS] = list(net.get("user_pf_options") or ())
    net["user_pf_options"] = {}  # they would overrule those of `run_flow`, on which the plans rely
    return net
