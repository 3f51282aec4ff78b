"""The network as Ohm's and Kirchhoff's laws see it, from pandapower's admittances."""

from functools import cached_property
from math import sqrt

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ...core.arrays import Array, Complex, Indices, Sparse
from ...core.errors import RunError
from ...models.grid.network import Network
from ...models.grid.network_checks import Net
from ...models.grid.pandapower_net import OWN_GENERATION, OWN_LOADS, run_flow
from ..stored.tables import Frame


class Circuit:
    """The network's admittance matrix, which gives powers and loadings from voltages in pu.

    A node is one of pandapower's inner buses: a bus, buses that switches join, or a line's open end.
    """

    def __init__(self, network: Network) -> None:
        net = network.build()
        rated_kva = {table: _rated_kva(net[table]) for table in (*OWN_LOADS, *OWN_GENERATION)}
        for table in rated_kva:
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
        self.own_load_kva = sum(self._by_node(net[t].bus, rated_kva[t]) for t in OWN_LOADS)
        self.own_supply_kva = sum(self._by_node(net[t].bus, rated_kva[t]) for t in OWN_GENERATION)
        self.branches, self._ends = _branches(net)
        # The flow stops at a mismatch of 1e-8 pu, and the recorded voltages are rounded to 1e-12.
        self.tolerance_kva: Array = self.base_kva * (1e-8 + 2e-12 * abs(self._y).sum(axis=1))

    def _by_node(self, buses: Frame, kva: Complex) -> Complex:
        total = np.zeros(self.size, dtype=complex)
        live = buses.isin(self.buses).to_numpy()
        np.add.at(total, self.node_of[buses.to_numpy(dtype=int)[live]], kva[live])
        return total

    def voltages(self, at_buses: Complex) -> Complex:
        """The complex voltages with a row for each node, from those with a row for each bus.

        The voltage at a line's open end follows from the fact that no current leaves there.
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
        return np.asarray(100 * np.maximum(*(np.abs(end @ v) for end in self._ends)))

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
    """The recorded branches, and for each end the matrix from voltages to current over its rating."""
    inner, spans = net._ppc["internal"], net._pd2ppc_lookups["branch"]
    line, trafo, kv = net.line, net.trafo, net.bus.vn_kv
    line_mva_per_kv = sqrt(3) * line.max_i_ka * line.df * line.parallel
    trafo_mva = trafo.sn_mva * trafo.df * trafo.parallel
    rated_mva = {
        "line": [line_mva_per_kv * kv[line[end]].to_numpy() for end in ("from_bus", "to_bus")],
        "trafo": [trafo_mva * kv[trafo[f"{s}_bus"]].to_numpy() / trafo[f"vn_{s}_kv"] for s in ("hv", "lv")],
    }
    names, rows, ratings = [], [], []
    for table in [table for table in rated_mva if table in spans]:
        shown = np.flatnonzero(net[f"res_{table}"].loading_percent.notna())
        names += [f"{table} {index}" for index in net[table].index[shown]]
        rows += (spans[table][0] + shown).tolist()
        ratings += np.transpose(rated_mva[table])[shown].tolist()
    in_service = np.asarray(inner["branch_is"])
    pick = sparse.eye_array(len(in_service), format="csr")[rows][:, np.flatnonzero(in_service)]
    per_rating = inner["baseMVA"] / np.reshape(ratings, (-1, 2)).T
    return names, [
        sparse.csr_array(pick.multiply(scale[:, None])) @ inner[end]
        for scale, end in zip(per_rating, ("Yf", "Yt"), strict=True)
    ]
