"""A site's block within a compiled program: its network's tangents, and the way from a solution to a plan."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Self

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC

from ...core.arrays import Array, Mask
from ...models.grid.network import Network
from ..milp.program import NOISE, Program
from ..milp.search import Found, Outcome, dive
from ..planning.outlook import Outlook
from ..planning.plan import Hints, Orders, Plan
from ..planning.schedule import Reach
from ..planning.stopping import StoppingRules
from .network_cuts import NetworkCuts
from .network_model import NetworkModel
from .site_block import SiteBlock

TIE_BREAK = 1e-5


class SiteModel:
    """A `SiteBlock`, and where its variables and balances lie in a `Program`."""

    @classmethod
    def of(
        cls, outlook: Outlook, remote: Mapping[str, Reach] | None = None, carriers: Collection[str] = ()
    ) -> Self:
        """With a program of its own."""
        with PauseGC():
            block = SiteBlock(pyo.ConcreteModel(), outlook, remote, carriers)
            program = Program(block.m, block.cost, block.exclusive, block.squares)
            program.start_from(block.defined)
            return cls(block, program)

    def __init__(self, block: SiteBlock, program: Program) -> None:
        """`program` may hold other blocks too."""
        self.block, self.program, self.outlook, self.node_of = block, program, block.outlook, block.node_of
        count, network, interfaces = len(self.outlook.window), self.outlook.site.network, block.interfaces
        self._wasted = program.columns(
            variable for interface in interfaces.values() for variable in interface.wasted
        )
        self._cycled = program.columns(
            variable for interface in interfaces.values() for variable in interface.cycled
        )
        self._powers = {
            name: program.matrix(interface.p_kw)
            for name, interface in (interfaces | {"grid": block.meter}).items()
        }
        self.asked = program.columns(block.m.asked.values()).reshape(-1, count)
        """For each node and step. It is zero until a master sets it free."""
        self.node_rows = program.rows(block.m.at_node.values()).reshape(-1, count)
        self.priced = block.node_of | {
            f"grid.{carrier}": node for carrier, node in block.carrier_nodes.items()
        }
        """The node of each name in a plan's prices."""
        self._cuts = self._network_cuts(network, block.live) if network else None

    def _network_cuts(self, net: Network, live: Mask) -> NetworkCuts:
        own, count = self.block.m.network, len(live)
        switched = [name for name, interface in self.block.interfaces.items() if interface.online]
        groups = [self.block.m.draw.values(), own.shed.values(), own.curtailed.values()]
        groups += [
            *(self.block.interfaces[name].online for name in switched),
            own.losses.values(),
            own.breach.values(),
        ]
        columns = self.program.columns(variable for group in groups for variable in group).reshape(-1, count)
        model = NetworkModel(net, self.outlook, self.block.nodes, self.block.reaches, switched)
        cuts = NetworkCuts(self.program, model, net, self.outlook, columns, live)
        self.program.separators.append(cuts)
        return cuts

    def resume(self, hints: Hints) -> Array:
        """Take the first tangents at an earlier plan, and return its integers as far as they are allowed."""
        program, skipped = self.program, self.outlook.step - hints.first
        if self._cuts and hints.flows:
            self._cuts.start_at(np.array(hints.flows)[:, skipped:])
        values = [
            hints.commitment[name][skipped + t] if name in hints.commitment else 0
            for name, t in program.labels
        ]
        return np.clip(values, program.lower[program.integers], program.upper[program.integers])

    def tidy(self, found: Found) -> Found:
        """A plan of the same cost that wastes less, if there is one: an export that earns nothing still beats
        curtailing. This is a solve of its own, since a price on waste would falsify the bound."""
        program = self.program
        if found.solution.x[self._wasted].max(initial=0) < NOISE:
            return found
        shunned, times = np.unique(np.r_[self._wasted, self._cycled], return_counts=True)
        with program.temporarily():
            program.set_costs(shunned, program.cost[shunned] + TIE_BREAK * times)
            tidier = dive(program, found.solution.x[program.integers], found.closed)
        if tidier is None:
            return found
        objective = tidier.objective - TIE_BREAK * float(tidier.solution.x[shunned] @ times)
        same_cost = objective <= found.objective + NOISE * (1 + abs(found.objective))
        return replace(tidier, objective=objective) if same_cost else found

    def plan(self, outcome: Outcome, stopping: StoppingRules, duals: Array) -> Plan:
        """The plan of everything that has a block here."""
        program, outlook, x = self.program, self.outlook, outcome.best.solution.x
        values = program.reader(x)
        warnings = self._cuts.verdict(x) if self._cuts else []
        if values(self.block.m.no_reserve).max(initial=0) > 1e-3:
            warnings = [*warnings, "the plan keeps less than control.reserve_kw in the island"]
        caveats = {caveat for interface in self.block.interfaces.values() for caveat in interface.caveats}
        if outlook.site.control.reserve_kw and not outlook.connected.all():
            caveats.add("with a price on missing reserve that is not on the bill")
        met = stopping.is_met(outcome.best.objective, outcome.bound)
        commitment: dict[str, list[float]] = {}
        for (name, _), value in zip(program.labels, x[program.integers].tolist(), strict=True):
            commitment.setdefault(name, []).append(value)
        flows = self._cuts.inputs(x).tolist() if self._cuts else []
        prices = {name: duals[self.node_rows[node]] / outlook.hours for name, node in self.priced.items()}
        return Plan(
            Orders(
                outlook.step,
                {name: interface.read(values) for name, interface in self.block.interfaces.items()},
            ),
            {name: rows @ x[: rows.shape[1]] + constants for name, (rows, constants) in self._powers.items()},
            prices,
            outcome.best.objective,
            outcome.bound,
            "optimal" if met else "limit" if outcome.cut_short else "stalled",
            sorted(caveats),
            warnings,
            Hints(outlook.step, commitment, outcome.best.objective - outcome.relaxed, flows, prices),
        )
