"""The AC flow as a function of a plan's decisions, with its derivatives, for many steps at once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Complex, Indices, Mask
from ...models.grid.network import Network
from ...models.grid.reactive import Reactive
from ..planning.outlook import Outlook
from ..planning.schedule import Reach

MOST_AT_ONCE = 2_000_000
"""Buses times cases in one batch of flows."""


class Node(NamedTuple):
    """Components at one bus with one power factor, which the network cannot tell apart."""

    bus: int
    kvar_per_kw: float


class NetworkModel:
    """Its inputs, one row each: the power of each node, own load shed, own generation curtailed, and whether
    each switched source is on. Its results: the losses, each bus's voltage, each branch end's loading.
    """

    def __init__(
        self,
        network: Network,
        outlook: Outlook,
        nodes: Sequence[Node],
        reaches: Mapping[str, Reach],
        switched: Sequence[str],
    ) -> None:
        ac_flow = self.ac_flow = network.ac_flow
        self._connected = outlook.connected
        self.powers = len(nodes) + 2
        """The number of inputs that are in kW."""
        self.inputs = self.powers + len(switched)
        self.voltages = slice(1, 1 + len(ac_flow.buses))
        self.size = 1 + len(ac_flow.buses) + ac_flow.branch_ends
        """The number of results."""
        own = np.column_stack([ac_flow.own_load_kva, ac_flow.own_generation_kva])
        self._own_kva = own @ [
            scale.over(outlook.window) for scale in (network.load_scale, network.generation_scale)
        ]
        totals, places = own.real.sum(axis=0), [ac_flow.position(node.bus) for node in nodes]
        at_nodes = ([1 + 1j * node.kvar_per_kw for node in nodes], places, np.arange(len(nodes) + 1))
        shares = sparse.csc_array(own / np.where(totals, totals, np.inf) * [-1, 1])
        self.per_input = sparse.hstack(
            [sparse.csc_array(at_nodes, (ac_flow.size, len(nodes))), shares]
        ).tocsr()
        """The kVA that each position draws for a kW of each input."""

        terminals = {name: outlook.site.components[name].terminal() for name in reaches}
        sources = [name for name, terminal in terminals.items() if terminal.is_source]
        own_at = [position for position, _ in ac_flow.own_regulators]
        self.sources_at = np.array(
            [ac_flow.position(network.bus_index(terminals[n].bus)) for n in sources] + own_at, dtype=int
        )
        self._droops = [terminals[name].droop for name in sources] + [
            droop for _, droop in ac_flow.own_regulators
        ]
        shape = (-1, len(outlook.window))
        held = np.ones((len(own_at), len(outlook.window)))
        self._share = np.vstack([np.reshape([reaches[name].reactive_share for name in sources], shape), held])
        self._forming_kw = np.vstack(
            [np.reshape([reaches[name].forming_kw for name in sources], shape), 0 * held]
        )
        self._switched = np.array([sources.index(name) for name in switched], dtype=int)

    def results(self, inputs: Array, steps: Indices, alone: bool = False) -> tuple[Array, Mask]:
        """A column for each column of inputs, and whether its flow converged.

        `alone` takes the sources' reactive power away, to see the network as it is without the site.
        """
        size = max(MOST_AT_ONCE // self.ac_flow.size, 1)
        parts = [
            self._batch(inputs[:, n : n + size], steps[n : n + size], alone)
            for n in range(0, len(steps), size)
        ]
        return np.hstack([values for values, _ in parts]), np.concatenate(
            [converged for _, converged in parts]
        )

    def drawn_kva(self, inputs: Array, steps: Indices) -> Complex:
        """What each position draws, apart from the sources' reactive power."""
        return np.asarray(self._own_kva[:, steps] + self.per_input @ inputs[: self.powers])

    def curves(self, inputs: Array, steps: Indices, alone: bool = False) -> Reactive:
        """Those of the sources, which stand at the positions `sources_at`."""
        online = np.ones((len(self.sources_at), len(steps)))
        online[self._switched] = np.maximum(inputs[self.powers :], 0)
        online[: len(online) - len(self.ac_flow.own_regulators)] *= not alone
        forming_kw = self._forming_kw[:, steps] * online * ~self._connected[steps]
        return Reactive.of(self._droops, self._share[:, steps] * online, forming_kw)

    def _batch(self, inputs: Array, steps: Indices, alone: bool) -> tuple[Array, Mask]:
        drawn_kva = self.drawn_kva(inputs, steps)
        flows = self.ac_flow.flow(drawn_kva, self.curves(inputs, steps, alone), self.sources_at)
        losses_kw = flows.import_kva.real - drawn_kva.real.sum(axis=0)
        return np.vstack([losses_kw, flows.v_pu, flows.loading]), flows.converged

    def slopes(self, inputs: Array, steps: Indices, results: Array) -> Array:
        """Derivatives by finite differences, indexed by result, input and column."""
        count = len(inputs)
        scale_kw = 1 + np.abs(inputs[: self.powers]).sum(axis=0) + np.abs(self._own_kva[:, steps]).sum(axis=0)
        nudge = np.where(np.arange(count)[:, None] < self.powers, 1e-5 * scale_kw, 1e-3)
        nudged = inputs[:, None, :] + np.eye(count)[:, :, None] * nudge
        moved, _ = self.results(nudged.reshape(count, -1), np.tile(steps, count))
        return np.asarray((moved.reshape(len(results), count, -1) - results[:, None, :]) / nudge)
