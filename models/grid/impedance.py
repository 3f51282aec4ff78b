"""Z, the inverse of a network's admittance matrix Y without the connections' buses."""

import numpy as np
from scipy.sparse.linalg import splu

from ...core.arrays import Complex, Indices, Sparse

MOST_DENSE = 200
"""Up to this many positions, a product with the dense inverse is faster than a sparse solve."""


class Impedance:
    """Applies Z in pu to arrays with a row for each position. Its rows and columns at `slack` are zero."""

    def __init__(self, y: Sparse, slack: Indices) -> None:
        self._given = (y, slack)
        self._free = free = np.setdiff1d(np.arange(y.shape[0]), slack)
        self._dense: Complex | None = None
        if y.shape[0] <= MOST_DENSE:
            self._dense = np.zeros(y.shape, dtype=complex)
            self._dense[np.ix_(free, free)] = np.linalg.inv(y[free][:, free].toarray())
        else:
            # Y's pattern is symmetric, and this order leaves a radial feeder's factors as sparse as it is.
            self._factors = splu(y[free][:, free].tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01)

    def __reduce__(self) -> tuple[type["Impedance"], tuple[Sparse, Indices]]:
        """SuperLU's factors cannot be pickled or copied, so a copy computes its own."""
        return Impedance, self._given

    def times(self, currents: Complex) -> Complex:
        """Z @ `currents`."""
        return self._solved(currents, "N") if self._dense is None else self._dense @ currents

    def transposed_times(self, weights: Complex) -> Complex:
        """Zᵀ @ `weights`, with no conjugate. Zᵀ differs from Z behind a transformer that shifts the phase."""
        return self._solved(weights, "T") if self._dense is None else self._dense.T @ weights

    def _solved(self, given: Complex, trans: str) -> Complex:
        solved = np.zeros(given.shape, dtype=complex)
        solved[self._free] = self._factors.solve(given[self._free].astype(complex, copy=False), trans)
        return solved
