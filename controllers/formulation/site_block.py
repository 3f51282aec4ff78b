"""The planning problem of a site: each component's block, joined by the balances.

Components that agents speak for have no block here. What they draw at each node is the variable `asked`.
Heat and cooling, where the site has them, are one node each, after the electric ones. So is each limit within
a parking lot that has an agent: its node is supplied for nothing, up to that limit.
"""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from ...models.ev.parking import Parking
from ...models.site import Site
from ..blocks import grid, module_of, network
from ..blocks.interface import Interface
from ..blocks.margin import soft_margin
from ..blocks.network import NetworkBlock
from ..milp.linear import (
    NONE,
    ZERO,
    Linear,
    joined,
    summed,
)
from ..milp.model import Block
from ..planning.ev.fleet import limit_carriers
from ..planning.margins import outage_margins_kwh, reserve_price, tranche_prices
from ..planning.outlook import Outlook
from ..planning.schedule import Reach
from .network_cuts import IMPORT_MARGIN
from .network_model import Node


def nodes_of(site: Site, one_node: bool = False) -> tuple[list[Node], dict[str, int]]:
    """A site's electric nodes, and the number of each component's."""
    net, places = site.network, dict.fromkeys(site.components, Node(0, 0.0))
    if net and not one_node:
        terminals = {name: part.terminal() for name, part in site.components.items()}
        places = {name: Node(net.bus_index(own.bus), own.kvar_per_kw) for name, own in terminals.items()}
    number_of = {node: n for n, node in enumerate(sorted(set(places.values())))}
    return list(number_of), {name: number_of[node] for name, node in places.items()}


class SiteBlock:
    """The variables, constraints and cost of a whole site over the steps of one plan."""

    def __init__(
        self,
        b: Block,
        outlook: Outlook,
        remote: Mapping[str, Reach] | None = None,
        carriers: Collection[str] = (),
        stand_ins: Mapping[str, Callable[[Block], Interface]] | None = None,
        one_node: bool = False,
    ) -> None:
        """Builds on `b`. Agents speak for the `remote` components, which also draw these `carriers`.

        `stand_ins` take the place of some components' own blocks. With `one_node`, all components share a
        node even on a network, whose losses and limits are then left to the caller.
        """
        site, count, remote = outlook.site, len(outlook.window), dict(remote or {})
        self.root, self.outlook, self.one_node = b, outlook, one_node
        stand_ins = stand_ins or {}
        self.interfaces: dict[str, Interface] = {
            name: stand_ins[name](b.child(f"for {name}"))
            if name in stand_ins
            else module_of(part).block(b.child(f"of {name}"), part, outlook)
            for name, part in site.components.items()
            if name not in remote
        }
        self.reaches = {name: interface.reach for name, interface in self.interfaces.items()} | remote
        self.nodes, self.node_of = nodes_of(site, one_node)
        used = {
            *carriers,
            *(carrier for interface in self.interfaces.values() for carrier in interface.carriers),
        }
        self.carrier_nodes = {carrier: len(self.nodes) + n for n, carrier in enumerate(sorted(used))}
        lots = [part for part in site.components.values() if isinstance(part, Parking)]
        self.limits_kw = {
            name: kw for lot in lots for name, kw in limit_carriers(lot).items() if name in used
        }

        low_kw, high_kw, forming_kw, _ = sum(
            (np.array(r) for r in self.reaches.values()), np.zeros((4, count))
        )
        self.live = outlook.connected | (forming_kw > 0)
        self.network: NetworkBlock | None = None
        if site.network:
            self.network = network.block(
                b.child("network"), site.network, outlook, high_kw - low_kw, self.live
            )
            own = self.interfaces["grid"] = self.network.interface
            low_kw, high_kw = low_kw + own.reach.low_kw, high_kw + own.reach.high_kw
        residual = grid.residual(b.child("residual"), outlook)
        low_kw, high_kw = low_kw + residual.reach.low_kw, high_kw + residual.reach.high_kw
        self.own_kw = residual.p_kw + (self.network.interface.p_kw if self.network else ZERO)
        """What passes the meter and belongs to no component."""
        reserve_kw = summed((own.reserve_kw for own in self.interfaces.values() if own.reserve_kw), count)
        self.meter = grid.block(
            b.child("grid"), outlook, low_kw, high_kw, IMPORT_MARGIN if site.network else 0.0, reserve_kw
        )
        self._join(b.child("nodes"))

        stores = [own.deliverable_kwh for own in self.interfaces.values() if own.deliverable_kwh]
        margins_kwh = outage_margins_kwh(outlook) if stores else np.zeros(count)
        self.outages = soft_margin(b, margins_kwh, summed(stores, count), tranche_prices(outlook))
        """Batteries last through each outage with something to spare."""
        interfaces = [*self.interfaces.values(), self.meter.interface]
        costs = [outlook.weight(name) * interface.cost for name, interface in self.interfaces.items()]
        rules = [self._island_rules(b, reserve_kw), self._commitments(), self.outages.cost, residual.cost]
        self.cost = summed([*costs, self.meter.interface.cost, *rules])
        self.exclusive = [pair for interface in interfaces for pair in interface.exclusive]
        self.squares = [square for interface in interfaces for square in interface.squares]
        joints = (self.draw, self.node_rows[: len(self.nodes)].ravel())
        self.defined = [joints, *(pair for interface in interfaces for pair in interface.defined)]

    def _join(self, b: Block) -> None:
        """Each node's power, and the balances."""
        count, size = len(self.outlook.window), len(self.nodes) + len(self.carrier_nodes)
        self.draw = b.variables(len(self.nodes) * count, -np.inf)
        self.asked = b.variables(size * count, high=0.0)
        drawn: list[list[Linear]] = [[] for _ in range(size)]
        for name, interface in self.interfaces.items():
            if name in self.node_of:
                drawn[self.node_of[name]].append(interface.p_kw)
            for carrier, kw in interface.carriers.items():
                drawn[self.carrier_nodes[carrier]].append(kw)
        free = {name: b.variables(count, -kw, kw) for name, kw in self.limits_kw.items()}
        supplied = joined([self.draw, *(free.get(name, ZERO.repeated(count)) for name in self.carrier_nodes)])
        rows = b.equal(supplied, self.asked + joined(summed(here, count) for here in drawn))
        self.node_rows = rows.reshape(size, count)
        total_kw = self.draw.mixed(np.arange(len(self.draw)).reshape(-1, count).T, 1.0)
        self.balance_rows = b.equal(self.meter.interface.p_kw, total_kw + self.own_kw)

    def _commitments(self) -> Linear:
        """A unit that leaves its commitment pays for its full load as a battery does for its target."""
        site, costs = self.outlook.site, []
        for name, due in (self.outlook.promise.on if self.outlook.promise else {}).items():
            interface = self.interfaces[name]
            price = -float(interface.reach.low_kw.min()) * site.hours * site.penalties.storage_per_kwh
            on = interface.online[: self.outlook.kept]
            costs.append(price * (np.where(due, -1.0, 1.0) * on + due.astype(float)).sum())
        return summed(costs)

    def _island_rules(self, b: Block, reserve_kw: Linear) -> Linear:
        """Sources need something that forms the grid, and formers keep a reserve. Returns its penalty."""
        site, islanded, self.no_reserve = self.outlook.site, ~self.outlook.connected, NONE
        if not islanded.any():
            return ZERO
        switched = {name: own.online for name, own in self.interfaces.items() if own.online}
        forms = {name: reach.forming_kw > 0 for name, reach in self.reaches.items()}
        at_stake = islanded & ~np.any([able for name, able in forms.items() if name not in switched], axis=0)
        running = summed((forms[name].astype(float) * on for name, on in switched.items()), len(islanded))
        for interface in self.interfaces.values():
            low_kw = interface.reach.low_kw
            if (steps := at_stake & (interface.reach.forming_kw <= 0) & (low_kw < 0)).any():
                b.at_most((interface.supply_kw or -interface.p_kw)[steps], -low_kw[steps] * running[steps])
        if site.control.reserve_kw:
            self.no_reserve = b.variables(islanded.sum(), steps=np.flatnonzero(islanded))
            b.at_least(reserve_kw[islanded] + self.no_reserve, site.control.reserve_kw)
        return reserve_price(self.outlook) * site.hours * self.no_reserve.sum()
