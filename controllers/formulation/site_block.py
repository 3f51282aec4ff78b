"""The planning problem of a site in Pyomo: each component's block, joined by the balances.

Components that agents speak for have no block here. What they draw at each node is the variable `asked`.
Heat and cooling, where the site has them, are one node each, after the electric ones.
"""

from collections.abc import Callable, Collection, Mapping

import numpy as np
import pyomo.core as pyo

from ..blocks import grid, module_of, network
from ..blocks.interface import Interface
from ..blocks.margin import soft_margin
from ..blocks.terms import total, variables
from ..milp.expressions import Block, Expression
from ..planning.margins import outage_margins_kwh, reserve_price
from ..planning.outlook import Outlook
from ..planning.schedule import Reach
from .network_cuts import IMPORT_MARGIN
from .network_model import Node


class SiteBlock:
    """The variables, constraints and cost of a whole site over the steps of one plan."""

    def __init__(
        self,
        m: Block,
        outlook: Outlook,
        remote: Mapping[str, Reach] | None = None,
        carriers: Collection[str] = (),
        stand_ins: Mapping[str, Callable[[Block], Interface]] | None = None,
    ) -> None:
        """Builds on `m`. Agents speak for the `remote` components, which also draw these `carriers`.

        `stand_ins` take the place of some components' own blocks.
        """
        site, count, remote = outlook.site, len(outlook.window), dict(remote or {})
        self.m, self.outlook = m, outlook
        m.rows = pyo.ConstraintList()
        stand_ins = stand_ins or {}
        self.interfaces: dict[str, Interface] = {
            name: stand_ins[name](self._block(f"for {name}"))
            if name in stand_ins
            else module_of(part).block(self._block(f"of {name}"), part, outlook)
            for name, part in site.components.items()
            if name not in remote
        }
        self.reaches = {name: interface.reach for name, interface in self.interfaces.items()} | remote
        places = {name: self._node(name) for name in site.components}
        self.nodes = sorted(set(places.values()))
        self.node_of = {name: self.nodes.index(node) for name, node in places.items()}
        used = {
            *carriers,
            *(carrier for interface in self.interfaces.values() for carrier in interface.carriers),
        }
        self.carrier_nodes = {carrier: len(self.nodes) + n for n, carrier in enumerate(sorted(used))}

        low_kw, high_kw, forming_kw, _ = sum(
            (np.array(r) for r in self.reaches.values()), np.zeros((4, count))
        )
        self.live = outlook.connected | (forming_kw > 0)
        own_kw: list[Expression] = [0.0] * count
        if site.network:
            own = self.interfaces["grid"] = network.block(
                self._block("network"), site.network, outlook, high_kw - low_kw, self.live
            )
            low_kw, high_kw, own_kw = low_kw + own.reach.low_kw, high_kw + own.reach.high_kw, list(own.p_kw)
        reserves_kw = [interface.reserve_kw for interface in self.interfaces.values() if interface.reserve_kw]
        self.meter = grid.block(
            self._block("grid"), outlook, low_kw, high_kw, IMPORT_MARGIN if site.network else 0.0, reserves_kw
        )
        self._join(own_kw)
        interfaces = [*self.interfaces.values(), self.meter]
        self.cost = sum(outlook.weight(name) * interface.cost for name, interface in self.interfaces.items())
        self.cost += self.meter.cost + self._island_rules() + self._commitments() + self._outage_margins()
        self.exclusive = [pair for interface in interfaces for pair in interface.exclusive]
        self.squares = [square for interface in interfaces for square in interface.squares]
        joints = zip(m.draw.values(), m.at_node.values(), strict=False)
        self.defined = [*joints, *(pair for interface in interfaces for pair in interface.defined)]

    def _block(self, name: str) -> Block:
        self.m.add_component(name, block := pyo.Block())
        return block

    def _node(self, name: str) -> Node:
        net, terminal = self.outlook.site.network, self.outlook.site.components[name].terminal()
        return Node(net.bus_index(terminal.bus), terminal.kvar_per_kw) if net else Node(0, 0.0)

    def _join(self, own_kw: list[Expression]) -> None:
        """Each node's power, and the balances."""
        m, count, nodes = self.m, len(self.outlook.window), range(len(self.nodes))
        m.draw = variables(len(nodes) * count, -np.inf)
        m.asked = variables((len(nodes) + len(self.carrier_nodes)) * count, high=0.0)
        m.at_node = pyo.ConstraintList()
        for node in nodes:
            here = [
                interface for name, interface in self.interfaces.items() if self.node_of.get(name) == node
            ]
            for t in self.outlook.steps:
                n = node * count + t
                m.at_node.add(
                    (0.0, m.draw[n] - m.asked[n] - sum(interface.p_kw[t] for interface in here), 0.0)
                )
        for carrier, node in self.carrier_nodes.items():
            drawn = [
                interface.carriers[carrier]
                for interface in self.interfaces.values()
                if carrier in interface.carriers
            ]
            for t in self.outlook.steps:
                m.at_node.add((0.0, -m.asked[node * count + t] - sum(kw[t] for kw in drawn), 0.0))
        for t in self.outlook.steps:
            m.rows.add(self.meter.p_kw[t] == own_kw[t] + sum(m.draw[node * count + t] for node in nodes))

    def _commitments(self) -> Expression:
        """A unit that leaves its commitment pays for its full load as a battery does for its target."""
        site, cost = self.outlook.site, 0.0
        for name, committed in (self.outlook.promise.on if self.outlook.promise else {}).items():
            interface = self.interfaces[name]
            price = -float(interface.reach.low_kw.min()) * site.hours * site.penalties.storage_per_kwh
            cost += price * sum(
                1 - on if due else on for on, due in zip(interface.online, committed, strict=False)
            )
        return cost

    def _outage_margins(self) -> Expression:
        """Batteries last through each outage with something to spare. Returns the price of what they lack."""
        m, stores = self.m, [own.deliverable_kwh for own in self.interfaces.values() if own.deliverable_kwh]
        margins_kwh, m.outages = outage_margins_kwh(self.outlook) if stores else {}, pyo.Block()
        return soft_margin(m.outages, self.outlook, margins_kwh, lambda t: sum(own[t] for own in stores), 1.0)

    def _island_rules(self) -> Expression:
        """Sources need something that forms the grid, and formers keep a reserve. Returns its penalty."""
        m, site = self.m, self.outlook.site
        islanded = np.flatnonzero(~self.outlook.connected).tolist()
        m.no_reserve = (
            variables(len(islanded), steps=np.array(islanded)) if site.control.reserve_kw else variables(0)
        )
        for n, t in enumerate(islanded):
            formers = [name for name, reach in self.reaches.items() if reach.forming_kw[t] > 0]
            switches = [
                self.interfaces[name].online[t]
                for name in formers
                if name in self.interfaces and self.interfaces[name].online
            ]
            if len(switches) == len(formers):
                for name, interface in self.interfaces.items():
                    if name not in formers and interface.reach.low_kw[t] < 0:
                        supply_kw = interface.supply_kw[t] if interface.supply_kw else -interface.p_kw[t]
                        m.rows.add(supply_kw <= -float(interface.reach.low_kw[t]) * sum(switches))
            if site.control.reserve_kw:
                spare_kw = sum(
                    interface.reserve_kw[t] for interface in self.interfaces.values() if interface.reserve_kw
                )
                m.rows.add(spare_kw + m.no_reserve[n] >= site.control.reserve_kw)
        return reserve_price(self.outlook) * site.hours * total(m.no_reserve)
