"""A batched AC power flow: the network as matrices, which solve many cases at once.

With Y the admittance matrix without the connections' buses, the voltages are the fixed point of
V = V₀ − Y⁻¹ conj(S / V), where V₀ holds at no load and S is the power drawn. It suits meshed networks too.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy import sparse

from ...core.arrays import Array, Complex, Indices, Mask, Sparse
from ...core.errors import InputError
from ..components.component import Droop
from .impedance import Impedance
from .network_checks import SIDES, Net
from .own_elements import OwnElements
from .pandapower_net import OWN_GENERATION, OWN_LOADS, has_loading, run_flow
from .reactive import Reactive

AT_ONCE = 256
"""Rows of Z that are held at a time."""
KEPT_DROPS = 4
LEAST_IMPORTED = 1e-3
"""Above zero, so that a source which cannot change an island's reactive exchange ends at its limit."""


@dataclass(frozen=True)
class Flows:
    """One column for each case."""

    v_pu: Array
    """By position."""
    loading: Array
    """Current at both ends of each line and transformer, as a share of its rating."""
    import_kva: Complex
    converged: Mask


class AcFlow:
    """Buses are numbered as pandapower numbers them internally; `position` translates.

    All who use the same network share one, so its arrays must not be changed.
    """

    def __init__(self, net: Net) -> None:
        """Takes `net` for its own, and runs a flow at no load in it."""
        scalings = {table: net[table].scaling.copy() for table in (*OWN_LOADS, *OWN_GENERATION)}
        for table in scalings:
            net[table]["scaling"] = 0.0
        if not run_flow(net):
            raise InputError("the power flow does not converge even with no load on the network")
        self.idle_kw = abs(1000 * float(net.res_ext_grid.p_mw.sum()))
        """The losses at no load."""
        inner = net._ppc["internal"]
        if "baseMVA" not in inner:  # pandapower had nothing to solve, and built no matrices
            raise InputError("the network has no bus apart from its grid connections; leave `network` out")
        self._lookup = net._pd2ppc_lookups["bus"].copy()
        self.base_kva: float = 1000 * inner["baseMVA"]
        self.y: Sparse = sparse.csr_array(inner["Ybus"])
        """The admittance matrix in pu, with the connections' buses."""
        self.size: int = self.y.shape[0]
        self.slack: Indices = np.asarray(inner["ref"], dtype=int)
        """The positions of the connections."""
        self.held: Indices = np.asarray(inner["pv"], dtype=int)
        """The other positions at which the network's own generators hold the voltage."""
        self.z = Impedance(self.y, self.slack)
        self.idle_v: Complex = inner["V"].copy()
        """The voltages in pu at no load, while the network's own generators hold theirs."""
        self.no_load_v: Complex = self.idle_v - self.z.times(self.y @ self.idle_v)
        """V₀: the voltages in pu when no position draws or supplies anything."""
        self._slack_rows = self.y[self.slack] if self.size > AT_ONCE else self.y[self.slack].toarray()
        self.relative_current: Sparse = _relative_current(net)
        """From voltages to the current over the rating, at every branch's first end and then its second."""
        self.end_positions: Indices = inner["branch"][:, :2].real.T.ravel().astype(int)
        """The position at each of those ends."""
        self.branch_ends: int = self.relative_current.shape[0]
        self.bus_indices: Indices = net.res_bus.dropna(subset="vm_pu").index.to_numpy()
        """The indices in the network of the buses that have a voltage."""
        self.branch_names, self._branch_rows = _named_branches(net)
        self._drops: dict[tuple[bytes, bytes], Array] = {}
        live = self._lookup[net.bus.index]
        self.buses = np.unique(live[(live >= 0) & (live < self.size)])
        """The positions that are real buses, and not the far end of an open switch."""
        for table, scaling in scalings.items():
            net[table]["scaling"] = scaling
        self.own = OwnElements(net, self._places, self.size)
        held_by = net.gen[net.gen.in_service & (self._lookup[net.gen.bus] < self.size)]
        self.own_regulators = [
            (int(self._lookup[bus]), Droop(q_max_kvar=100 * self.base_kva, band_pu=1e-6, v_ref_pu=v_pu))
            for bus, v_pu in zip(held_by.bus, held_by.vm_pu, strict=True)
        ]
        """The network's own voltage-controlled generators, as droops that are all but vertical."""

    def _places(self, buses: Indices) -> Indices:
        positions = self._lookup[buses]
        return np.where((positions >= 0) & (positions < self.size), positions, self.size)

    def position(self, bus: int) -> int:
        """The place in the matrices of a bus that is given by its index in the network."""
        return int(self._lookup[bus])

    def import_kva(self, v: Complex, drawn_kva: Complex) -> Complex:
        """What comes through all connections together, given each position's voltage and what it draws."""
        sent = v[self.slack] * (self._slack_rows @ v).conj() * self.base_kva
        return np.asarray((sent + drawn_kva[self.slack]).sum(axis=0))

    def loading_percent(self, v: Complex) -> Array:
        """In one case, the loading of each of `branch_names` at the end where it is higher."""
        loading = np.abs(self.relative_current @ v).reshape(2, -1).max(axis=0)
        return np.asarray(100 * np.append(loading, 0.0)[self._branch_rows].max(axis=1))

    def drop(self, seen: Indices, at: Indices) -> Array:
        """How far the voltage at each position of `seen` falls for each kvar drawn at each of `at`."""
        key = (seen.tobytes(), at.tobytes())
        if (drop := self._drops.get(key)) is None:
            drop, v = np.empty((len(seen), len(at))), self.no_load_v
            for first in range(0, len(seen), AT_ONCE):
                rows = seen[first : first + AT_ONCE]
                weights = np.zeros((self.size, len(rows)), dtype=complex)
                weights[rows, np.arange(len(rows))] = np.abs(v[rows]) / v[rows] / self.base_kva
                drop[first : first + AT_ONCE] = (self.z.transposed_times(weights)[at].T / v[at].conj()).imag
            self._drops = dict([*self._drops.items(), (key, drop)][-KEPT_DROPS:])
        return drop

    def regulated(self, seen: Indices, at: Indices) -> tuple[Array, Array]:
        """`drop` while the network's own generators hold their voltages, and as a column the share of a kvar
        drawn at each of `at` that they leave to the connection."""
        drop, rows, columns = self.drop(np.r_[seen, self.held], np.r_[at, self.held]), len(seen), len(at)
        supplied = np.linalg.solve(drop[rows:, columns:], drop[rows:, :columns])
        imported = np.maximum(1 - supplied.sum(axis=0), LEAST_IMPORTED)
        return drop[:rows, :columns] - drop[:rows, columns:] @ supplied, imported[:, None]

    def flow(
        self, drawn_kva: Complex, reactive: Reactive, at: Indices, dependent_kva: Complex | None = None
    ) -> Flows:
        """The flows when each position draws `drawn_kva`, and the sources `at` follow their curves.

        `dependent_kva` is the part of that power which depends on the voltage, as `own` says.
        """
        v, total_kva, converged = self.solve(drawn_kva, reactive, at, dependent_kva=dependent_kva)
        with np.errstate(all="ignore"):
            loading = np.abs(self.relative_current @ v)
            return Flows(np.abs(v), loading, self.import_kva(v, total_kva), converged)

    def solve(
        self,
        drawn_kva: Complex,
        reactive: Reactive,
        at: Indices,
        start: Complex | None = None,
        sweeps: int = 200,
        dependent_kva: Complex | None = None,
    ) -> tuple[Complex, Complex, Mask]:
        """As `flow`: the voltages, `drawn_kva` with the sources' kvar, and whether each case converged.

        It makes up to so many `sweeps`, from the voltages `start` or else from those at no load.
        """
        no_load = self.no_load_v[:, None]
        v = no_load if start is None else start
        total_kva, swing_kvar = drawn_kva, 0.0
        drawn_pu = drawn_kva / self.base_kva
        if reactive.is_active:
            drop = self.drop(at[reactive.drooping], at)
            placed = sparse.csc_array((np.ones(len(at)), at, np.arange(len(at) + 1)), (self.size, len(at)))
        with np.errstate(all="ignore"):
            for _ in range(sweeps):
                if reactive.is_active or dependent_kva is not None:
                    total_kva = (
                        drawn_kva + 1j * (placed @ reactive.q_kvar) if reactive.is_active else drawn_kva
                    )
                    if dependent_kva is not None:
                        total_kva = total_kva + self.own.beyond_rated_kva(dependent_kva, np.abs(v))
                    drawn_pu = total_kva * (1 / self.base_kva)
                previous, v = v, no_load - self.z.times((drawn_pu / v).conj())
                moved = np.abs(v - previous)
                if reactive.is_active:
                    import_kvar = self.import_kva(v, total_kva).imag
                    swing_kvar = reactive.respond(np.abs(v[at]), import_kvar, drop, sweeps=3)
                # A case that has become NaN does not hold the others up.
                if not swing_kvar > 1e-4 and not (moved > 1e-11).any():
                    break
            return v, total_kva, moved.max(axis=0) < 1e-6


def _named_branches(net: Net) -> tuple[list[str], Indices]:
    """The lines and transformers that have a loading, and three places of each among the branches in service.

    Only a three-winding transformer has three different ones. A branch out of service has -1.
    """
    in_service, spans = net._ppc["internal"]["branch_is"], net._pd2ppc_lookups["branch"]
    place = np.where(in_service, np.cumsum(in_service) - 1, -1)
    names, rows = [], []
    for table in ("line", "trafo", "trafo3w"):
        if table in spans:
            shown = has_loading(net, table)
            names += [f"{table} {index}" for index in net[table].index[shown]]
            rows += np.resize(place[slice(*spans[table])], (3, len(shown))).T[shown].tolist()
    return names, np.array(rows, dtype=int).reshape(-1, 3)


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
    if "trafo3w" in spans:
        # Each winding is a branch: from the high-voltage bus to a star point, and from there to the others.
        three, windings = net.trafo3w, np.arange(*spans["trafo3w"]).reshape(3, -1)
        for side, rows in zip(SIDES, windings, strict=True):
            kv = bus_kv[three[f"{side}_bus"]].to_numpy()
            rated_mva[int(side != "hv"), rows] = three[f"sn_{side}_mva"] * kv / three[f"vn_{side}_kv"]
    rated = rated_mva[:, inner["branch_is"]].ravel() / inner["baseMVA"]
    per_rating = np.divide(1.0, rated, out=np.zeros_like(rated), where=rated > 0)
    return sparse.csr_array(sparse.diags_array(per_rating) @ sparse.vstack([inner["Yf"], inner["Yt"]]))
