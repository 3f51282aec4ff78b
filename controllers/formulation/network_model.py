"""The AC flow as a function of a plan's decisions, with its derivatives, for many steps at once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Complex, Indices, Mask
from ...models.grid.network import Network
from ...models.grid.reactive import Reactive
from ...models.grid.taps import with_taps_moved
from ..planning.outlook import Outlook
from ..planning.schedule import Reach

MOST_AT_ONCE = 2_000_000
"""Buses times cases in one batch of flows."""
TAP_MARGIN = 5e-3
"""Added to loadings, since the estimate for moved taps leaves out that the losses change too."""
LEAST_KW = 1e-6
"""Own power below this is none to shed or curtail."""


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
        self._own, self._taps = network.own_kva(outlook.window), network.taps
        self._own_kva, self._dependent = self._own.loads + self._own.generation, network.depends_on_voltage
        self._per_kw = [1 / np.where(np.abs(kw) > LEAST_KW, kw, np.inf) for kw in self._own.total_kw]
        usual = ac_flow.own.factors(network.profiles, outlook.window).mean(axis=1)
        own = np.column_stack([ac_flow.own.rated.loads @ usual, ac_flow.own.rated.generation @ usual])
        totals, places = own.real.sum(axis=0), [ac_flow.position(node.bus) for node in nodes]
        at_nodes = ([1 + 1j * node.kvar_per_kw for node in nodes], places, np.arange(len(nodes) + 1))
        shares = sparse.csc_array(own / np.where(totals, totals, np.inf) * [-1, 1])
        self._per_node = sparse.csc_array(at_nodes, (ac_flow.size, len(nodes))).tocsr()
        self.per_input = sparse.hstack([self._per_node, shares]).tocsr()
        """The kVA that each position draws for a kW of each input, with profiles at their means."""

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
        own_kva = self._own_kva[:, steps]
        if inputs[self.powers - 2 : self.powers].any():
            own_kva = self._served_kva(inputs, steps, self._own.generation)
        return np.asarray(own_kva + self._per_node @ inputs[: self.powers - 2])

    def _served_kva(self, inputs: Array, steps: Indices, generation: Complex) -> Complex:
        """The network's own loads and this generation, less the shares that are shed and curtailed."""
        shed_kw, curtailed_kw = inputs[self.powers - 2 : self.powers]
        loads = self._own.loads[:, steps] * (1 - shed_kw * self._per_kw[0][steps])
        return np.asarray(loads + generation[:, steps] * (1 + curtailed_kw * self._per_kw[1][steps]))

    def curves(self, inputs: Array, steps: Indices, alone: bool = False) -> Reactive:
        """Those of the sources, which stand at the positions `sources_at`."""
        online = np.ones((len(self.sources_at), len(steps)))
        online[self._switched] = np.maximum(inputs[self.powers :], 0)
        online[: len(online) - len(self.ac_flow.own_regulators)] *= not alone
        forming_kw = self._forming_kw[:, steps] * online * ~self._connected[steps]
        return Reactive.of(self._droops, self._share[:, steps] * online, forming_kw)

    def _batch(self, inputs: Array, steps: Indices, alone: bool) -> tuple[Array, Mask]:
        drawn_kva = self.drawn_kva(inputs, steps)
        dependent_kva = self._served_kva(inputs, steps, self._own.static) if self._dependent else None
        flows = self.ac_flow.flow(
            drawn_kva, self.curves(inputs, steps, alone), self.sources_at, dependent_kva
        )
        # A plan counts among the losses what loads draw more, or less, because of their voltage.
        losses_kw = flows.import_kva.real - drawn_kva.real.sum(axis=0)
        v_pu = with_taps_moved(self._taps, flows.v_pu)[self.ac_flow.buses]
        loading = flows.loading
        if self._taps:  # a tap may stand anywhere in its band, and the lowest voltage takes the most current
            rise = flows.v_pu / with_taps_moved(self._taps, flows.v_pu, to_lower_end=True)
            loading = loading * rise[self.ac_flow.end_positions] * (1 + TAP_MARGIN)
        return np.vstack([losses_kw, v_pu, loading]), flows.converged

    def slopes(self, inputs: Array, steps: Indices, results: Array) -> Array:
        """Derivatives by finite differences, indexed by result, input and column."""
        count = len(inputs)
        scale_kw = 1 + np.abs(inputs[: self.powers]).sum(axis=0) + np.abs(self._own_kva[:, steps]).sum(axis=0)
        nudge = np.where(np.arange(count)[:, None] < self.powers, 1e-5 * scale_kw, 1e-3)
        nudged = inputs[:, None, :] + np.eye(count)[:, :, None] * nudge
        moved, _ = self.results(nudged.reshape(count, -1), np.tile(steps, count))
        return np.asarray((moved.reshape(len(results), count, -1) - results[:, None, :]) / nudge)
