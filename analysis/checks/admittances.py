"""The network as Ohm's and Kirchhoff's laws see it, from pandapower's admittances."""

from collections.abc import Mapping
from functools import cached_property
from math import sqrt

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...core.arrays import Array, Complex, Indices, Sparse
from ...core.errors import RunError
from ...models.grid.network import Network
from ...models.grid.network_checks import SIDES, Net
from ...models.grid.pandapower_net import (
    OWN_GENERATION,
    OWN_LOADS,
    has_loading,
    profile_names,
    run_flow,
    voltage_shares,
)
from ...models.grid.taps import Positions
from ..stored.tables import Frame


class Circuit:
    """The network's admittance matrix, which gives powers and loadings from voltages in pu.

    A node is one of pandapower's inner buses: a bus, buses that switches join, a line's open end,
    or the star point of a three-winding transformer.
    """

    def __init__(self, network: Network, positions: Positions = ()) -> None:
        """`positions` are those of the network's taps, if it has any."""
        net = self.net = network.build(positions)
        self._rated_kva = {table: _rated_kva(net[table]) for table in (*OWN_LOADS, *OWN_GENERATION)}
        for table in self._rated_kva:
            net[table]["scaling"] = 0.0
        if not run_flow(net):
            raise RunError("the power flow does not converge even with no load on the network")
        inner = net._ppc["internal"]
        self._y = sparse.csr_array(inner["Ybus"])
        self.size = self._y.shape[0]
        self.base_kva = 1000 * inner["baseMVA"]
        self.node_of: Indices = net._pd2ppc_lookups["bus"]
        self.buses: Indices = net.res_bus.dropna(subset="vm_pu").index.to_numpy()
        self.connections: Indices = np.asarray(inner["ref"])
        self.regulated: Indices = np.asarray(inner["pv"])
        self.no_load_v: Complex = inner["V"]
        self.branches, self._ends = _branches(net)
        # The flow stops at a mismatch of 1e-8 pu, and the recorded voltages are rounded to 1e-12.
        self.tolerance_kva: Array = self.base_kva * (1e-8 + 2e-12 * abs(self._y).sum(axis=1))

    def own_kva(self, table: str, profiles: Mapping[str, Array], steps: int) -> tuple[Complex, Complex]:
        """The power of one of the network's own tables at 1 pu, by node and step, in that table's sign.

        The second array has what stores with a profile feed in, which the first lacks.
        """
        (total, fed_in), rated_kva = np.zeros((2, self.size, steps), dtype=complex), self._rated_kva[table]
        buses = self.net[table].bus.to_numpy(dtype=int)
        for power, kva in (("p_mw", rated_kva.real), ("q_mvar", 1j * rated_kva.imag)):
            names = profile_names(self.net, table, power)
            for row in np.flatnonzero(np.isin(buses, self.buses)):
                own, node = kva[row] * profiles.get(names[row], 1.0), self.node_of[buses[row]]
                feeding = np.minimum(own, 0) if table == "storage" and names[row] in profiles else 0.0
                total[node] += own - feeding
                fed_in[node] -= feeding
        return total, fed_in

    def by_voltage(self, v_pu: Array) -> tuple[Array, Array]:
        """The factors on each node's own active and reactive power, by the mean shares of its loads."""
        loads, factors = self.net.load, np.ones((2, *v_pu.shape))
        live = (loads.in_service & loads.bus.isin(self.buses)).to_numpy(dtype=bool)
        nodes, shares = (
            self.node_of[loads.bus.to_numpy(dtype=int)[live]],
            np.array(voltage_shares(self.net))[:, live],
        )
        for node in np.unique(nodes):
            for power, (current, impedance) in enumerate(shares[:, nodes == node].mean(axis=1).reshape(2, 2)):
                factors[power, node] = (
                    1 - current - impedance + current * v_pu[node] + impedance * v_pu[node] ** 2
                )
        return factors[0], factors[1]

    def voltages(self, at_buses: Complex) -> Complex:
        """The complex voltages with a row for each node, from those with a row for each bus.

        The voltage at a line's open end or a star point follows from the fact that no current leaves there.
        """
        v = np.zeros((self.size, at_buses.shape[1]), dtype=complex)
        v[self.node_of[self.buses]] = at_buses
        ends = np.setdiff1d(np.arange(self.size), self.node_of[self.buses])
        if len(ends):
            v[ends] = -splu(self._y[ends][:, ends].tocsc()).solve(self._y[ends] @ v)
        return v

    def arriving_kva(self, v: Complex) -> Complex:
        """The power that the branches bring to each node."""
        return np.asarray(-v * (self._y @ v).conj() * self.base_kva)

    def loading_percent(self, v: Complex) -> Array:
        """Each branch's current in percent of its rating, at the end where that is higher."""
        return np.asarray(100 * np.max([np.abs(end @ v) for end in self._ends], axis=0))

    def pu_per_kva(self, node: int) -> float:
        """About how far a node's voltage moves for each kVA drawn there."""
        if node in self.connections:
            return 0.0
        free, factors = self._factorised
        return float(np.abs(factors.solve((free == node).astype(complex))).max() / self.base_kva)

    @cached_property
    def _factorised(self) -> tuple[Indices, SuperLU]:
        free = np.setdiff1d(np.arange(self.size), self.connections)
        return free, splu(self._y[free][:, free].tocsc())


def _rated_kva(rows: Frame) -> Complex:
    kva = 1000 * (rows.p_mw + 1j * rows.get("q_mvar", 0.0)) * rows.scaling * rows.in_service
    return np.asarray(kva, dtype=complex)


def _branches(net: Net) -> tuple[list[str], list[Sparse]]:
    """The recorded branches, and for three ends of each the matrix from voltages to current over its rating.

    A branch with two ends has its second one twice.
    """
    inner, spans = net._ppc["internal"], net._pd2ppc_lookups["branch"]
    line, trafo, three, count = net.line, net.trafo, net.trafo3w, len(inner["branch_is"])

    def kv(table: Frame, side: str) -> Array:
        return np.asarray(net.bus.vn_kv[table[f"{side}_bus"]], dtype=float)

    line_mva_per_kv = sqrt(3) * line.max_i_ka * line.df * line.parallel
    trafo_mva = trafo.sn_mva * trafo.df * trafo.parallel
    rated_mva = {
        "line": [line_mva_per_kv * kv(line, end) for end in ("from", "to", "to")],
        "trafo": [trafo_mva * kv(trafo, side) / trafo[f"vn_{side}_kv"] for side in ("hv", "lv", "lv")],
        "trafo3w": [three[f"sn_{side}_mva"] * kv(three, side) / three[f"vn_{side}_kv"] for side in SIDES],
    }
    names, rows, ratings = [], [], []
    for table in [table for table in rated_mva if table in spans]:
        shown = np.flatnonzero(has_loading(net, table))
        names += [f"{table} {index}" for index in net[table].index[shown]]
        # The windings of all three-winding transformers follow each other, side by side.
        windings = np.arange(3) * (len(three) if table == "trafo3w" else 0)
        rows += (spans[table][0] + shown[:, None] + windings).tolist()
        ratings += np.transpose(rated_mva[table])[shown].tolist()
    pick = sparse.eye_array(count, format="csr")[:, np.flatnonzero(inner["branch_is"])]
    per_rating = inner["baseMVA"] / np.reshape(ratings, (-1, 3)).T
    return names, [
        sparse.csr_array(pick[own].multiply(scale[:, None])) @ inner[end]
        for own, scale, end in zip(
            np.reshape(rows, (-1, 3)).T.astype(int), per_rating, ("Yf", "Yt", "Yt"), strict=True
        )
    ]
