"""The multipliers of the network's limits.

Each result is the magnitude of a phasor, which is linear in the voltages. So its multiplier is complex: it
prices the phasor's part in one direction, and a current that reverses does not turn its price around.
"""

import numpy as np
from scipy import sparse

from ....core.arrays import Array, Complex, Mask
from ..network_limits import NetworkLimits
from ..network_model import NetworkModel
from .priced_flow import PricedFlow

LEAST_RESPONSE = 0.01
"""In kW for a unit of price. Where nothing can move, a longer step would lose the price to rounding."""


class Multipliers:
    """Only the limits that are broken or have a multiplier are watched between two calls of `watch`."""

    def __init__(self, model: NetworkModel, limits: NetworkLimits, flow: PricedFlow, live: Mask) -> None:
        low, high = limits.edges(np.arange(len(live)))
        self._low, self._high = np.where(live, low[1:], -np.inf), np.where(live, high[1:], np.inf)
        self._flow, self._margin, self._voltages = flow, limits.margin[1:], len(model.ac_flow.buses)
        at_buses = sparse.eye_array(model.ac_flow.size, format="csr")[model.ac_flow.buses]
        self._phasors = sparse.vstack([at_buses, model.ac_flow.relative_current]).tocsr()
        self.values: Complex = np.zeros(self._low.shape, dtype=complex)
        """For each limit and step, in price × kW for each unit of the phasor."""

    def results(self) -> Array:
        """Each voltage and loading in the present flow."""
        return np.asarray(np.abs(self._phasors @ self._flow.v))

    def watch(self, caution: float) -> None:
        """Watch the limits that now matter, and aim so many of their margins inside them."""
        results, v = self.results(), self._flow.v
        under = results < self._low + caution * self._margin
        self._watched = np.flatnonzero(
            under | (results > self._high - caution * self._margin) | (self.values != 0)
        )
        rows, steps = np.divmod(self._watched, v.shape[1])
        picked = self._phasors[rows]
        columns = picked.indices * v.shape[1] + np.repeat(steps, np.diff(picked.indptr))
        self._rows = sparse.csr_array((picked.data, columns, picked.indptr), (len(rows), v.size))
        self._back, self._last = self._rows.T, self._rows @ v.ravel()

        own = self.values.ravel()[self._watched]
        self._lower = (rows < self._voltages) & np.where(
            own != 0, (own * self._last).real < 0, under[rows, steps]
        )
        self._own = np.where(self._lower, -np.abs(own) * _turned(self._last), own)
        edges = np.where(self._lower, -self._low[rows, steps], self._high[rows, steps])
        self._edges, self._aims = (edges - margins * self._margin[rows, 0] for margins in (1.0, caution))

    def pace(self, response: Array) -> Array:
        """Take the longest steps with which all multipliers together cannot overshoot, by Gershgorin's bound.

        `response` is how many kW each input moves for a unit of price. Returns the import price's step.
        """
        flow, turned, total = self._flow, _turned(self._last), np.maximum(response.sum(axis=0), 1e-9)

        def moved(powers_kw: Array) -> Array:
            return np.asarray((turned * (self._rows @ flow.change(powers_kw).ravel())).real)

        alone = moved(response)
        scales = np.sign(alone) / np.maximum(np.abs(alone), 1e-12)
        crowding = np.abs(flow.slopes(self._by_v(scales * turned))) + 1 / total
        self._strides = np.abs(scales) / np.maximum(np.abs(moved(response * crowding)), 1e-12)
        return np.asarray(1 / np.maximum(total * (response * crowding).sum(axis=0), LEAST_RESPONSE))

    def _by_v(self, values: Complex) -> Complex:
        return np.asarray(self._back @ values).reshape(self._flow.v.shape)

    def by_v(self) -> Complex:
        """The derivative of  Σ multiplier × phasor  by the voltages."""
        return self._by_v(self._own)

    def step(self) -> None:
        """React to where the flow is heading, if it goes on as in its last change."""
        before, self._last = self._last, self._rows @ self._flow.v.ravel()
        ahead, strides = 2 * self._last - before, self._strides
        pushed = self._own + strides * ahead.conj()
        size = np.where(self._lower, np.abs(self._own) - strides * np.abs(ahead), np.abs(pushed))
        direction = np.where(self._lower, -_turned(self._last), _turned(pushed).conj())
        self._own = np.maximum(size - strides * self._aims, 0) * direction
        self.values.ravel()[self._watched] = self._own

    def beyond(self) -> float:
        """After a `watch`, Σ multiplier × how far its result lies beyond the limit less its margin."""
        return float((self._own * self._last).real.sum() - np.abs(self._own) @ self._edges)

    def worth(self, amounts: Array) -> Array:
        """By step, Σ multiplier × these amounts of each result."""
        return np.asarray((np.abs(self.values) * amounts).sum(axis=0))


def _turned(phasors: Complex) -> Complex:
    """What turns each phasor into its magnitude."""
    return np.asarray(phasors.conj() / np.maximum(np.abs(phasors), 1e-300))
