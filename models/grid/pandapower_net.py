"""Loads a pandapower network, and runs pandapower's own power flow on it."""

import logging
import random
from functools import lru_cache

from ...core.errors import suggest
from .network_checks import Net, network_faults

OWN_LOADS = ("load", "storage")
OWN_GENERATION = ("sgen", "gen")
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
    net["user_pf_options"] = {}  # they would overrule those of `run_flow`, on which the plans rely
    return net
