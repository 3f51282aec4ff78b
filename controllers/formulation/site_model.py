"""A site's block within a compiled program: its network's tangents, and the way from a solution to a plan."""

from collections.abc import Collection, Iterable, Mapping
from typing import Literal, NamedTuple, Self
from weakref import proxy

import numpy as np

from ...core.arrays import Array, Mask
from ...models.grid.network import Network
from ..blocks.grid import MARGINS
from ..milp.linear import indices_of
from ..milp.model import Block
from ..milp.program import Program
from ..milp.search import Found, Outcome
from ..planning.ev.room import NetworkRoom
from ..planning.margins import deviations_kw
from ..planning.outlook import Outlook
from ..planning.plan import Hints, Orders, Plan
from ..planning.schedule import Reach
from ..planning.stopping import StoppingRules
from .margin_costs import margin_costs
from .network_cuts import NetworkCuts
from .network_model import NetworkModel
from .site_block import SiteBlock
from .tie_breaking import TieBreak

UNFITTED = "the plan does not make up for the rounding of charging powers, so the plant must"


class Rounding(NamedTuple):
    """What a plan must tell of the rounding of its charging powers."""

    relaxed: float
    """The objective before it."""
    fitted: bool
    """Whether the other components could be planned around the result."""


class SiteModel:
    """A `SiteBlock`, and where its variables and balances lie in a `Program`."""

    @classmethod
    def of(
        cls,
        outlook: Outlook,
        remote: Mapping[str, Reach] | None = None,
        carriers: Collection[str] = (),
        one_node: bool = False,
    ) -> Self:
        """With a program of its own."""
        block = SiteBlock(Block(), outlook, remote, carriers, one_node=one_node)
        program = Program(block.root, block.cost, block.exclusive, block.squares)
        program.start_from(block.defined)
        return cls(block, program)

    def __init__(self, block: SiteBlock, program: Program) -> None:
        """`program` may hold other blocks too."""
        self.block, self.program, self.outlook, self.node_of = block, program, block.outlook, block.node_of
        count, network, interfaces = len(self.outlook.window), self.outlook.site.network, block.interfaces
        self._powers = {
            name: own.p_kw for name, own in (interfaces | {"grid": block.meter.interface}).items()
        }
        self.asked = block.asked.indices.reshape(-1, count)
        """For each node and step. It is zero until a master sets it free."""
        self.node_rows = block.node_rows
        self.priced = block.node_of | {
            f"grid.{carrier}": node for carrier, node in block.carrier_nodes.items()
        }
        """The node of each name in a plan's prices."""
        self._cuts = self._network_cuts(network, block.live) if network and not block.one_node else None

    def _network_cuts(self, net: Network, live: Mask) -> NetworkCuts:
        own, count = self.block.network, len(live)
        assert own
        switched = {name: each.online for name, each in self.block.interfaces.items() if each.online}
        inputs = [self.block.draw, own.shed, own.curtailed, *switched.values()]
        columns = indices_of([*inputs, own.losses, own.breach]).reshape(-1, count)
        model = NetworkModel(net, self.outlook, self.block.nodes, self.block.reaches, list(switched))
        causes = deviations_kw(self.outlook)
        at_nodes_kw = np.zeros((len(causes), len(self.block.nodes), count))
        for n, cause in enumerate(causes):
            for name, kw in cause.items():
                at_nodes_kw[n, self.node_of[name]] += kw
        cuts = NetworkCuts(proxy(self.program), model, self.outlook, columns, live, at_nodes_kw)
        self.program.separators.append(cuts)
        return cuts

    def resume(self, hints: Hints) -> Array:
        """Take the first tangents at an earlier plan, and return its integers as far as they are allowed."""
        program, window = self.program, self.outlook.window
        if self._cuts and hints.flows:
            self._cuts.start_at(hints.over(window, hints.flows))
        commitment = {name: hints.over(window, values) for name, values in hints.commitment.items()}
        values = [commitment[name][t] if name in commitment else 0 for name, t in program.labels]
        return np.clip(values, program.lower[program.integers], program.upper[program.integers])

    def tidy(self, found: Found, allowance: float = 0.0) -> Found:
        """The most robust and least wasteful plan of the same cost.

        A network's losses leave no exact ties, so there it may cost up to `allowance` more.
        """
        allowance = allowance if self._cuts else 0.0
        return TieBreak(self.program, self.block.interfaces.values(), self.outlook)(found, allowance)

    def prices(self, duals: Array) -> dict[str, Array]:
        """Per kWh, at each component's node, and of heat and cooling."""
        nodes = {
            name: node
            for name, node in self.priced.items()
            if name.removeprefix("grid.") not in self.block.limits_kw
        }
        return {name: duals[self.node_rows[node]] / self.outlook.hours for name, node in nodes.items()}

    def network_room(self, x: Array, names: Iterable[str]) -> NetworkRoom | None:
        """How much more these components can draw around a solution, if there is a network."""
        return self._cuts.room(x, [self.node_of[name] for name in names]) if self._cuts else None

    def power_kw(self, name: str, x: Array) -> Array:
        """What a component that has a block here draws in a solution, or the import of the `grid`."""
        return self._powers[name].at(x)

    def later_cost(self, x: Array) -> float:
        """What its own variables in the look-ahead add to its cost, with what a tariff bills only then."""
        later = self.block.root.columns_after(self.outlook.kept, len(self.outlook.window))
        charges = self.block.meter.charges
        cost = float((self.block.cost - charges.cost).coefficients(len(x))[later] @ x[later])
        return cost + float(charges.cost.at(x)[0]) - charges.really_billed(x, self.outlook.kept)

    def plan(
        self, outcome: Outcome, stopping: StoppingRules, duals: Array, rounding: Rounding | None = None
    ) -> Plan:
        """The plan of everything that has a block here."""
        program, outlook, x = self.program, self.outlook, outcome.best.solution.x

        warnings = self._cuts.verdict(x) if self._cuts else []
        if self.block.no_reserve.at(x).max(initial=0) > 1e-3:
            warnings = [*warnings, "the plan keeps less than control.reserve_kw in the island"]
        unrounded, fitted = rounding or (outcome.best.objective, True)
        if not fitted:
            warnings = [*warnings, UNFITTED]
        caveats = {
            caveat
            for interface in (*self.block.interfaces.values(), self.block.meter.interface)
            for caveat in interface.caveats
        }
        if outlook.site.control.reserve_kw and not outlook.connected.all():
            caveats.add("with a price on missing reserve that is not on the bill")
        if len(self.block.outages.rows):
            caveats.add(MARGINS)
        underrated = self.block.meter.charges.underrated(x)
        status: Literal["optimal", "rounded", "limit", "stalled"] = (
            "limit" if outcome.cut_short else "stalled"
        )
        if stopping.is_met(outcome.best.objective + underrated, outcome.bound):
            status = "optimal"
        elif stopping.is_met(unrounded + underrated, outcome.bound):
            status = "rounded"
        commitment: dict[str, list[float]] = {}
        for (name, _), value in zip(program.labels, x[program.integers].tolist(), strict=True):
            commitment.setdefault(name, []).append(value)
        limits = self._cuts.limits if self._cuts else None
        flows = self._cuts.inputs(x).tolist() if self._cuts else []
        prices = self.prices(duals)
        return Plan(
            Orders(
                outlook.step,
                {name: interface.read(x) for name, interface in self.block.interfaces.items()},
            ),
            {name: self.power_kw(name, x) for name in self._powers},
            prices,
            outcome.best.objective + underrated,
            min(outcome.bound, outcome.best.objective),
            status,
            sorted(caveats),
            warnings,
            Hints(outlook.step, commitment, unrounded - outcome.relaxed, flows, prices),
            margin_costs=margin_costs(self.block, program, limits, outcome.best, duals)
            if MARGINS in caveats
            else None,
            later_cost=0.0 if outlook.promise else self.later_cost(x) + underrated,
        )
