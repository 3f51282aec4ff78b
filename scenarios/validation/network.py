"""What a user's own pandapower network holds, and a run does not heed."""

from collections.abc import Iterator

import numpy as np

from ...models.grid.network import Network
from ...models.grid.network_checks import UNSUPPORTED, Net
from ...models.grid.pandapower_net import DROPPED_OPTIONS, OWN_GENERATION, OWN_LOADS, load_net, voltage_shares
from ...models.site import Site

_HEEDED = {
    *(
        "bus",
        "line",
        "trafo",
        "trafo3w",
        "impedance",
        "switch",
        "shunt",
        "ext_grid",
        *OWN_LOADS,
        *OWN_GENERATION,
    ),
    *("trafo_characteristic_table", "shunt_characteristic_table", "bus_geodata", "line_geodata"),
    *("group", "substation", *UNSUPPORTED),
}
"""The last ones only name and draw the network, or are refused when they are in service."""
_COLUMNS = {
    "voltage limits of buses, for which v_min_pu and v_max_pu stand": ("bus", "min_vm_pu", "max_vm_pu"),
    "reactive limits of generators": ("gen", "min_q_mvar", "max_q_mvar"),
    "power limits of the ext_grid, for which those under grid stand": ("ext_grid", "min_p_mw", "max_p_mw"),
    "temperatures of lines": ("line", "temperature_degree_celsius"),
    "capacities of stores, which keep to their power": ("storage", "max_e_mwh"),
}
"""Each with its table and its columns."""


def own_energy(site: Site, network: Network) -> str:
    """A line for `check`."""
    loads_kwh, supply_kwh = (kw.sum() * site.hours for kw in network.own_kw(site.whole))
    counts = f"{len(network.ac_flow.bus_indices):,} buses, {len(network.taps)} tap changers"
    energies = f"its own loads draw {loads_kwh:,.6g} kWh, and it generates {0 - supply_kwh:,.6g} kWh"
    return f"network: {counts}; {energies}"


def doubts(network: Network, is_case: bool) -> Iterator[str]:
    """What is ignored, in one message, and where pandapower's way is not what one would expect.

    A named case comes with costs and limits that nobody asked for, so only the keys beside it count.
    """
    net = load_net(network.case, network.pandapower_json)
    if ignored := [
        *(() if is_case else (*_tables(net), *_columns(net), *_idle(net, network))),
        *_of_keys(net, network),
    ]:
        yield f"these are ignored: {'; '.join(ignored)}"
    if network.depends_on_voltage and len(mixed := _mixed_buses(net, network)):
        yield (
            f"at bus {mixed[0]}, a load that depends on the voltage shares the bus with other elements; "
            "its loads, stores and static generators all follow the mean of the loads' shares"
        )


def _tables(net: Net) -> Iterator[str]:
    for name, table in net.items():
        is_input = not name.startswith(("res_", "_", "std_types"))
        if is_input and name not in _HEEDED and hasattr(table, "columns") and len(table):
            yield f"the table {name}"
    if options := net.get(DROPPED_OPTIONS):
        yield f"the power flow options {', '.join(map(str, options))}"


def _set(net: Net, table: str, column: str, *usual: object) -> bool:
    """Whether an element in service has a value in this column, other than the `usual` ones."""
    values = net[table].get(column)
    return values is not None and bool((values.notna() & ~values.isin(usual) & net[table].in_service).any())


def _columns(net: Net) -> Iterator[str]:
    for what, (table, *columns) in _COLUMNS.items():
        if any(_set(net, table, column) for column in columns):
            yield f"the {what}"
    if any(_set(net, table, "max_loading_percent", 0, 100) for table in ("line", "trafo", "trafo3w")):
        yield "max_loading_percent, since each branch may carry its rating"
    if any(_set(net, table, "controllable", False) for table in ("load", "sgen", "storage")):
        yield "controllable, since only components are controlled"
    for table in ("trafo", "trafo3w"):
        rows = net[table][net[table].in_service]
        if (
            "tap_changer_type" in rows
            and (rows.tap_changer_type.isna() & (rows.tap_pos - rows.tap_neutral).abs().gt(0)).any()
        ):
            yield f"the tap_pos of a {table} with no tap_changer_type, as in pandapower"


def _idle(net: Net, network: Network) -> Iterator[str]:
    marks = (_set(net, table, flag, 0) for table in ("trafo", "trafo3w") for flag in ("autoTap", "oltc"))
    if not network.tap_changers and any(marks):
        yield "the marks of automatic taps, for which tap_changers stands"
    tables = (net[table] for table in (*OWN_LOADS, *OWN_GENERATION))
    if count := sum((rows.in_service & ~rows.bus.isin(network.ac_flow.bus_indices)).sum() for rows in tables):
        yield f"{count} loads and generators at buses that have no supply"


def _of_keys(net: Net, network: Network) -> Iterator[str]:
    followed = network.ac_flow.own.profiles
    if lacking := [name for name in followed if name not in network.profiles]:
        yield f"{len(lacking)} profiles with no values, such as {lacking[0]}, for which 1 stands"
    if unused := [name for name in network.profiles if name not in followed]:
        yield f"{len(unused)} profiles that no element follows, such as {unused[0]}"
    working = [tap.changer for tap in network.taps]
    for changer in (changer for changer in network.tap_changers if changer not in working):
        has_type = isinstance(net[changer.element].loc[changer.index].get("tap_changer_type"), str)
        cause = "does not move its voltage" if has_type else 'has no tap_changer_type, such as "Ratio"'
        yield f"the tap changer of {changer.branch}, whose tap {cause}"
    if network.ac_flow.own.depend_on_voltage and not network.voltage_dependent_loads:
        yield "the loads' shares of constant current and impedance"


def _mixed_buses(net: Net, network: Network) -> list[int]:
    """Buses that closed switches join are one."""
    live, place = net.load.in_service.to_numpy(dtype=bool), network.ac_flow.position
    loads = list(zip(net.load.bus[live], map(tuple, np.transpose(voltage_shares(net))[live]), strict=True))
    kinds: dict[int, set[tuple[float, ...]]] = {}
    for bus, shares in loads:
        kinds.setdefault(place(bus), set()).add(shares)
    others = {place(bus) for table in ("sgen", "storage") for bus in net[table].bus[net[table].in_service]}
    return [
        bus for bus, shares in loads if any(shares) and (len(kinds[place(bus)]) > 1 or place(bus) in others)
    ]
