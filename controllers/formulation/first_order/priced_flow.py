"""The AC flow of a plan that is still moving, and the nodal prices that follow from it.

A nodal price is the derivative, by the power at that node, of  price × import + Σ multiplier × result.
The adjoint of the flow gives those of all nodes at the cost of one flow. With g the derivative by the
voltages V, and S the power drawn, it is the fixed point of

    u = Zᵀ (g + conj(u) S / V²),    price of S = −conj(u) / V.

Since a plan moves little from one iteration to the next, one sweep of each keeps up with it.
"""

import numpy as np

from ....core.arrays import Array, Complex, Mask
from ..network_model import NetworkModel

COLLAPSED_PU = 0.5
"""Below this voltage a step has no flow."""
MOST_SWEEPS = 200


class PricedFlow:
    """Arrays have a column for each step. Where the site is not `live`, it is dark and has no losses."""

    def __init__(self, model: NetworkModel, live: Mask) -> None:
        self._model, self._live, self._steps = model, live, np.arange(len(live))
        flow = self._flow = model.ac_flow
        self._to_inputs = model.per_input.T.tocsr()
        self._summed = self._to_inputs.sum(axis=1).real[:, None]
        self._imported = (flow.no_load_v[flow.slack].conj() @ flow.y[flow.slack])[:, None]
        self.v: Complex = np.repeat(flow.no_load_v[:, None], len(live), axis=1)
        self._per_kva, self._per_kvar_imported = np.zeros_like(self.v), np.zeros(len(live))
        self._from_droops = np.zeros(self.v.shape)

    def settle(self, inputs: Array) -> Mask:
        """Run the exact flow of these inputs, and say in which steps it converged."""
        self._reactive = self._model.curves(inputs, self._steps)
        return self.follow(inputs, MOST_SWEEPS) | ~self._live

    def follow(self, inputs: Array, sweeps: int = 1) -> Mask:
        """Move the voltages towards those of these inputs."""
        flow, drawn_kva = self._flow, self._model.drawn_kva(inputs, self._steps)
        self.v, self._kva, converged = flow.solve(
            drawn_kva, self._reactive, self._model.sources_at, self.v, sweeps
        )
        lost = ~((self.v.real**2 + self.v.imag**2).min(axis=0) > COLLAPSED_PU**2)
        if sweeps > 1:
            lost |= ~converged
        if lost.any():
            # The currents at no load still show which limits are broken.
            no_load = flow.no_load_v[:, None]
            self._reactive.q_kvar[:, lost], self._reactive.shift[lost] = 0.0, 0.0
            self._kva[:, lost] = drawn_kva[:, lost]
            fall = flow.z.times((drawn_kva[:, lost] / no_load).conj()) / flow.base_kva
            self.v[:, lost] = no_load - fall / np.maximum(np.abs(fall).max(axis=0) / COLLAPSED_PU, 1)
        return np.asarray(converged & ~lost)

    def losses_kw(self) -> Array:
        """Those of the present voltages."""
        imported_kw = self._flow.import_kva(self.v, self._kva).real
        return np.asarray((imported_kw - self._kva.real.sum(axis=0)) * self._live)

    def change(self, powers_kw: Array) -> Complex:
        """About how the voltages would change if the inputs rose by so much."""
        currents = (self._model.per_input @ powers_kw / self.v).conj()
        return self._flow.z.times(currents) * (-1 / self._flow.base_kva)

    def slopes(self, by_v: Complex) -> Array:
        """The transpose of `change`: about how each input moves what has this derivative by the voltages."""
        per_kva = self._flow.z.transposed_times(by_v).conj() / self.v
        return np.asarray((self._to_inputs @ per_kva).real * (-1 / self._flow.base_kva))

    def prices(self, import_price: Array, by_v: Complex, exact: bool = False) -> Array:
        """Of each input's power, after one sweep of the adjoint or as many as make it `exact`.

        `by_v` is the derivative of  Σ multiplier × result  by the voltages.
        """
        flow, reactive, inverse = self._flow, self._reactive, 1 / self.v
        carried = self._kva * inverse
        for _ in range(MOST_SWEEPS if exact else 1):
            import_weight = import_price - 1j * self._per_kvar_imported
            weights = by_v - self._per_kva * carried + self._imported * (flow.base_kva * import_weight.conj())
            if reactive.is_active:
                weights += self._from_droops * self.v.conj()
            before, self._per_kva = self._per_kva, flow.z.transposed_times(weights).conj() * inverse
            self._per_kva *= -1 / flow.base_kva
            self._per_kva[flow.slack] = import_weight
            if reactive.is_active:
                self._heed_sources(-self._per_kva.imag[self._model.sources_at])
            if exact and np.abs(self._per_kva - before).max() < 1e-8 * (1 + np.abs(import_price).max()):
                break
        in_the_dark = import_price * self._summed
        return np.asarray(np.where(self._live, (self._to_inputs @ self._per_kva).real, in_the_dark))

    def _heed_sources(self, per_kvar: Array) -> None:
        """Sources that are not at their limit answer their voltage, and in an island the reactive import."""
        reactive, at = self._reactive, self._model.sources_at
        free_kvar = reactive.limit_kvar * (np.abs(reactive.q_kvar) < reactive.limit_kvar * (1 - 1e-9))
        free_kvar *= (reactive.q_kvar != 0) | (reactive.deadband_pu == 0)
        forming_kvar = free_kvar * reactive.forming
        self._per_kvar_imported -= (forming_kvar * per_kvar).sum(axis=0) / np.maximum(
            forming_kvar.sum(axis=0), 1e-9
        )
        if len(drooping := reactive.drooping):
            gains, wanted = (free_kvar * reactive.per_pu)[drooping], np.zeros(self.v.shape)
            np.add.at(wanted, at[drooping], gains * per_kvar[drooping] / np.abs(self.v[at[drooping]]))
            # On a weak feeder the droops would overshoot each other.
            loop = (np.abs(self._flow.drop(at[drooping], at)[:, drooping]) @ gains).max(axis=0)
            self._from_droops += (wanted - self._from_droops) / (1 + loop)
