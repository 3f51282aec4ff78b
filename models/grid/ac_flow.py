"""A batched AC power flow: the network as matrices, which solve many cases at once.

With Y the admittance matrix without the connections' buses, the voltages are the fixed point of
V = V₀ − Y⁻¹ conj(S / V), where V₀ holds at no load and S is the power drawn. It suits meshed networks too.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...core.arrays import Array, Indices, Mask, Sparse
from ...core.errors import InputError
from ..components.component import Droop
from .network_checks import Net
from .pandapower_net import OWN_GENERATION, OWN_LOADS, run_flow
from .reactive import Reactive

Complex = NDArray[np.complex128]
LEAST_IMPORTED = 1e-3
"""Above zero, so that a source which cannot change an island's reactive exchange ends at its limit."""


@dataclass(frozen=True)
class Flows:
    """One column for each case."""

    v_pu: Array
    loading: Array
    """Current at both ends of each line and transformer, as a share of its rating."""
    import_kva: Complex
    converged: Mask


class AcFlow:
    """Buses are numbered as pandapower numbers them internally; `position` translates."""

    def __init__(self, net: Net) -> None:
        """Takes `net` for its own, and sets the network's loads and generation in it to zero."""
        drawn = {table: _drawn_kva(net, table) for table in (*OWN_LOADS, *OWN_GENERATION)}
        for table in drawn:
            net[table]["scaling"] = 0.0
        if not run_flow(net):
            raise InputError("the power flow does not converge even with no load on the network")
        self.idle_kw = abs(1000 * float(net.res_ext_grid.p_mw.sum()))
        """The losses at no load."""
        inner = net._ppc["internal"]
        self._lookup = net._pd2ppc_lookups["bus"].copy()
        self._base_kva = 1000 * inner["baseMVA"]
        self._y = sparse.csr_array(inner["Ybus"])
        self.size = self._y.shape[0]
        self._slack = np.asarray(inner["ref"])
        free = np.setdiff1d(np.arange(self.size), self._slack)
        self._z = np.zeros((self.size, self.size), dtype=complex)
        self._z[np.ix_(free, free)] = np.linalg.inv(self._y[free][:, free].toarray())
        held = np.zeros(self.size, dtype=complex)
        held[self._slack] = inner["V"][self._slack]
        self._no_load = held - self._z @ (self._y @ held)
        self._slack_rows = self._y[self._slack].toarray()
        self._relative_current = _relative_current(net)
        self.branch_ends: int = self._relative_current.shape[0]
        live = self._lookup[net.bus.index]
        self.buses = np.unique(live[(live >= 0) & (live < self.size)])
        """The positions that are real buses, and not the far end of an open switch."""
        at_bus = {
            table: self._by_bus(net[table].bus.to_numpy(dtype=int), kva) for table, kva in drawn.items()
        }
        self.own_load_kva: Complex = np.sum([at_bus[table] for table in OWN_LOADS], axis=0)
        self.own_generation_kva: Complex = -np.sum([at_bus[table] for table in OWN_GENERATION], axis=0)
        held_by = net.gen[net.gen.in_service & (self._lookup[net.gen.bus] < self.size)]
        self.own_regulators = [
            (int(self._lookup[bus]), Droop(q_max_kvar=100 * self._base_kva, band_pu=1e-6, v_ref_pu=v_pu))
            for bus, v_pu in zip(held_by.bus, held_by.vm_pu, strict=True)
        ]
        """The network's own voltage-controlled generators, as droops that are all but vertical."""

    def _by_bus(self, buses: Indices, kva: Complex) -> Complex:
        total = np.zeros(self.size, dtype=complex)
        positions = self._lookup[buses]
        live = (positions >= 0) & (positions < self.size)
        np.add.at(total, positions[live], kva[live])
        return total

    def position(self, bus: int) -> int:
        """The place in the matrices of a bus that is given by its index in the network."""
        return int(self._lookup[bus])

    def drop(self, at: Indices) -> Array:
        """How far the voltage at each of these positions falls for each kvar drawn at each of them."""
        v = self._no_load[at]
        return np.asarray(
            (self._z[np.ix_(at, at)] * np.outer(np.abs(v) / v, 1 / v.conj())).imag / self._base_kva
        )

    def regulated(self, at: Indices) -> tuple[Array, Array]:
        """`drop` while the network's own generators hold their voltages, and as a column the share of a kvar
        drawn at each position that they leave to the connection."""
        held = np.setdiff1d([position for position, _ in self.own_regulators], self._slack).astype(int)
        drop, count = self.drop(np.r_[at, held]), len(at)
        supplied = np.linalg.solve(drop[count:, count:], drop[count:, :count])
        imported = np.maximum(1 - supplied.sum(axis=0), LEAST_IMPORTED)
        return drop[:count, :count] - drop[:count, count:] @ supplied, imported[:, None]

    def flow(self, drawn_kva: Complex, reactive: Reactive, at: Indices) -> Flows:
        """The flows when each position draws `drawn_kva`, and the sources `at` follow their curves."""
        drop = self.drop(at)
        placed = np.eye(self.size)[:, at]
        v = np.repeat(self._no_load[:, None], drawn_kva.shape[1], axis=1)
        with np.errstate(all="ignore"):
            for _ in range(200):
                total_kva = drawn_kva + 1j * (placed @ reactive.q_kvar) if reactive.is_active else drawn_kva
                previous, v = v, self._no_load[:, None] - self._z @ (total_kva / v).conj() / self._base_kva
                sent = v[self._slack] * (self._slack_rows @ v).conj() * self._base_kva
                import_kva = (sent + total_kva[self._slack]).sum(axis=0)
                moved = np.abs(v - previous).max(axis=0)
                swing_kvar = reactive.respond(np.abs(v[at]), import_kva.imag, drop, sweeps=3)
                if not (moved > 1e-11).any() and not swing_kvar > 1e-4:
                    break
            return Flows(np.abs(v[self.buses]), np.abs(self._relative_current @ v), import_kva, moved < 1e-6)


def _drawn_kva(net: Net, table: str) -> Complex:
    rows = net[table]
    kva = 1000 * (rows.p_mw + 1j * rows.get("q_mvar", 0.0)) * rows.scaling * rows.in_service
    return np.asarray(kva, dtype=complex)


def _relative_current(net: Net) -> Sparse:
    """The matrix that turns voltages into the current at both ends of every branch, over its rating."""
    inner, spans = net._ppc["internal"], net._pd2ppc_lookups["branch"]
    rated_mva = np.full((2, len(inner["branch_is"])), np.inf)
    bus_kv = net.bus.vn_kv
    if "line" in spans:
        line = net.line
        amps = sqrt(3) * line.max_i_ka * line.df * line.parallel
        rated_mva[:, slice(*spans["line"])] = [
            amps * bus_kv[line[end]].to_numpy() for end in ("from_bus", "to_bus")
        ]
    if "trafo" in spans:
        trafo = net.trafo
        rated_mva[:, slice(*spans["trafo"])] = [
            trafo.sn_mva
            * trafo.df
            * trafo.parallel
            * bus_kv[trafo[f"{side}_bus"]].to_numpy()
            / trafo[f"vn_{side}_kv"]
            for side in ("hv", "lv")
        ]
    rated = rated_mva[:, inner["branch_is"]].ravel() / inner["baseMVA"]
    per_rating = np.divide(1.0, rated, out=np.zeros_like(rated), where=rated > 0)
    return sparse.csr_array(sparse.diags_array(per_rating) @ sparse.vstack([inner["Yf"], inner["Yt"]]))
