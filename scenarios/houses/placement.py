"""How many houses a group has, what they are called, and where they stand in the network."""

import copy
from collections.abc import Sequence
from unicodedata import normalize

from ...core.context import Keys
from ...models.grid.network import Network
from ...models.grid.pandapower_net import load_net
from ...models.site import usable_name
from ..readers.yaml_file import Key
from ..validation.sizes import MAX_COMPONENTS
from .cells import Cells
from .groups import Column, Fault, House, HouseGroup
from .template import faults_at, table_for


class OwnLoads:
    """The network's own loads, by their index in pandapower's table, and what the houses do with them."""

    def __init__(self, network: Network) -> None:
        net = self._net = load_net(network.case, network.pandapower_json)
        self._lifted = network.model_dump(mode="json", include={"profiles", "tap_changers"})
        """What the reader took out of the network's text."""
        self._draw = bool(network.load_scale.values.any())
        live = net.load[net.load.in_service & net.load.bus.map(net.bus.in_service)]
        self.free: dict[int, int] = {int(load): int(bus) for load, bus in live.bus.items()}
        """The bus of each load at which no group has placed a house yet."""
        self._replaced: set[int] = set()
        self._at: dict[int | str | None, list[int]] = {}
        for load, bus in self.free.items():
            for known_as in (bus, str(net.bus.name[bus])):
                self._at.setdefault(known_as, []).append(load)

    def settle(self, group: HouseGroup, houses: Sequence[House], key: Key) -> None:
        """Note the loads that these houses meet, and refuse to guess whether they are to count as well."""
        if group.buses == "loads":
            met = list(self.free)[: len(houses)]
        else:
            met = [load for house in houses for load in self._at.get(house.bus, ())]
        left = [load for load in met if load not in self._replaced]
        if left and self._draw and group.own_loads is None:
            raise Fault(
                key,
                f"the network has a load of its own at bus {self._net.load.bus[left[0]]}; add "
                "own_loads: replace if a house takes such a load's place, or own_loads: keep if both draw",
            )
        self._replaced.update(met if group.own_loads == "replace" else ())
        for load in met:
            self.free.pop(load, None)

    def remaining(self, network: Keys) -> Keys:
        """The keys of a `network` in which the loads that were replaced are out of service."""
        if not self._replaced:
            return network
        import pandapower

        net = copy.deepcopy(self._net)
        net.load.loc[sorted(self._replaced), "in_service"] = False
        rest = {key: value for key, value in network.items() if key not in ("case", "file")}
        return rest | self._lifted | {"pandapower_json": pandapower.to_json(net)}


def place(name: str, group: HouseGroup, cells: Cells | None, loads: OwnLoads | None) -> list[House]:
    """The houses of one group. `loads` is None on a site with no network."""
    key = ("houses", name)
    if loads is None and (group.buses or group.own_loads):
        word = "buses" if group.buses else "own_loads"
        raise Fault((*key, word), "this key needs a network; add one, or give a count of houses instead")
    if loads is not None and group.buses is None:
        raise Fault(key, "say where in the network the houses stand, with buses: loads or a list of buses")
    known = list(loads.free.values()) if loads and group.buses == "loads" else group.buses
    count = _count(group, cells, len(known) if isinstance(known, list) else None, key)
    buses: Sequence[int | str | None] = known[:count] if isinstance(known, list) else [None] * count
    if isinstance(group.buses, Column):
        buses = _listed_buses(group.buses, cells, count, (*key, "buses"))
    if group.names:
        names = _listed_names(group.names, cells, count, (*key, "names"))
    else:
        with faults_at(key):
            usable_name(name)
        names = [f"{name}-{row + 1}" for row in range(count)]
    houses = [House(names[row], name, row, bus) for row, bus in enumerate(buses)]
    if loads:
        loads.settle(group, houses, key)
    return houses


def _count(group: HouseGroup, cells: Cells | None, buses: int | None, key: Key) -> int:
    rows = None if cells is None else len(cells)
    count = next(size for size in (group.count, rows, buses) if size is not None)
    where = (*key, "buses" if group.count is None else "count")
    if count > MAX_COMPONENTS:
        raise Fault(where, f"a site may have at most {MAX_COMPONENTS:,} houses, and this has {count:,}")
    if rows is not None and count > rows:
        raise Fault(where, f"there are {count} houses, but the table has only {rows} rows")
    if group.buses == "loads" and buses is not None:
        if count > buses or (not buses and group.count is None):
            wanted = f"{count} houses need a load each, but " if count else ""
            raise Fault(where, f"{wanted}the network has {buses} loads of its own that have no house yet")
    elif buses is not None and (count > buses or (count < buses and group.count is None)):
        raise Fault(where, f"there are {count} houses, but {buses} buses are listed")
    return count


def _listed_buses(column: Column, cells: Cells | None, count: int, key: Key) -> list[int | str]:
    table = table_for(cells, column, key)
    with faults_at(key):
        found = [table.value(column.cell, row) for row in range(count)]
    return [bus if type(bus) is int else table.text(column.cell, row) for row, bus in enumerate(found)]


def _listed_names(column: Column, cells: Cells | None, count: int, key: Key) -> list[str]:
    table = table_for(cells, column, key)
    with faults_at(key):
        # macOS may save ü as u and a mark, which is no letter.
        names = [normalize("NFC", table.text(column.cell, row)) for row in range(count)]
    for row, name in enumerate(names):
        try:
            usable_name(name)
        except ValueError as error:
            raise Fault(key, f"{table.place(row)}: {error}") from None
    return names
