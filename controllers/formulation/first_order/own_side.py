"""The manager's own program within the iterations of the first-order method.

Its columns take gradient steps, and each of its rows has a multiplier. The meter alone is solved in closed
form, so that the price of imports is exact.
"""

from collections.abc import Mapping

import numpy as np

from ....core.arrays import Array
from ...milp.linear import NONE
from ...planning.outlook import Outlook
from ...planning.schedule import Reach
from .own_program import OwnProgram

ROW_TOLERANCE = 2e-3
"""Before its decisions are fixed, its rows may be off by this share of what passes through them."""


class OwnSide(OwnProgram):
    """Its slopes and multipliers are per hour, so that they compare with prices."""

    def __init__(
        self, outlook: Outlook, remote: Mapping[str, Reach], node_of: Mapping[str, int], nodes: int
    ) -> None:
        super().__init__(outlook, remote, node_of, nodes)
        self._steps, self._multipliers = np.zeros(len(self.x), dtype=int), np.zeros(0)
        for family in (family for block in self.model.block.root.walk() for family in block.columns):
            self._steps[family.indices] = family.steps_in(len(outlook.window))
        limits_kw = np.abs(outlook.site.grid.limits_kw(connected=True))[::-1, None]
        self._limited = self._program.upper[[self._bought, self._sold]] >= 0.999 * limits_kw
        """Where the bounds of buying and of selling are the connection's limits, and not the site's reach."""
        tariff = self.model.block.root.children["grid"].children["tariff"]
        self._billed = np.concatenate([NONE.indices, *(family.indices for family in tariff.columns)])
        self._read_rows()

    def _read_rows(self) -> None:
        self._kept = np.setdiff1d(np.arange(len(self._program.row_lower)), self._balances)
        self._rows = self._program.matrix()[self._kept]
        self._back = self._rows.T.tocsr()
        self._entries = np.diff(self._back.indptr)
        self._multipliers = np.pad(self._multipliers, (0, len(self._kept) - len(self._multipliers)))

    def prepare(self, stiffness: Array, site_kw: float) -> Array:
        """Set the length of its steps, as `Blends.prepare` does, and return the response of each input."""
        program = self._program
        if len(program.row_lower) > len(self._kept) + len(self._balances):
            self._read_rows()
        weight = np.maximum(abs(self._back).max(axis=1).toarray().ravel(), 1.0) if len(self._kept) else 1.0
        size = np.minimum(program.upper - program.lower, site_kw)
        self._strides = self._moving * size / (weight * stiffness[self._steps])
        # A peak enters the row of every step. With a step as long as the others', their prices would crawl.
        self._strides[self._billed] /= (1 + self._entries[self._billed]) ** 1.5
        return np.asarray(abs(self._powers) @ self._strides).reshape(-1, len(stiffness))

    def pace(self, import_stride: Array, spare: float) -> None:
        """Set the steps of the multipliers. This share of the connection's limits is kept `spare`."""
        strides = self._strides.copy()
        strides[self._bought] = strides[self._sold] = 1 / import_stride
        self._row_strides = 1 / np.maximum(self._rows.power(2) @ (strides * (1 + self._entries)), 1e-9)
        self._import_stride = import_stride
        self._most_kw = self._program.upper[[self._bought, self._sold]] * (1 - spare * self._limited)

    def limit_worth(self, import_price: Array) -> float:
        """What the connection's limits are worth together, at this price of imports."""
        columns = np.array([self._bought, self._sold])
        beyond = np.array([import_price, -import_price]) - self._program.cost[columns] / self._hours
        return float((np.maximum(beyond, 0) * self._program.upper[columns] * self._limited).sum())

    def step(self, prices: Array) -> None:
        """A gradient step at these prices of the inputs, and then one of the rows' multipliers."""
        program, before = self._program, self.x
        self._slopes = program.cost / self._hours + self._back @ self._multipliers
        slopes = self._slopes + self._by_price @ prices.ravel()
        self.x = np.clip(before - self._strides * slopes, program.lower, program.upper)
        if len(self._kept):
            ahead = self._rows @ (2 * self.x - before) + self._multipliers / self._row_strides
            within = np.clip(ahead, program.row_lower[self._kept], program.row_upper[self._kept])
            self._multipliers = self._row_strides * (ahead - within)

    def metered(self, import_price: Array, import_kw: Array) -> Array:
        """The next price of imports: the tariff wherever the meter can follow this import."""
        stride, (most_bought, most_sold) = self._import_stride, self._most_kw
        wanted = import_price + stride * import_kw
        self.x[self._bought] = np.clip((wanted - self._slopes[self._bought]) / stride, 0, most_bought)
        self.x[self._sold] = np.clip((-wanted - self._slopes[self._sold]) / stride, 0, most_sold)
        price = wanted - stride * (self.x[self._bought] - self.x[self._sold])
        return np.asarray(np.clip(price, -self.breach_per_kwh, self.breach_per_kwh))

    def cost(self, import_price: Array, import_kw: Array) -> float:
        """Of its present point, with what it leaves unmet of the balance and of its rows at their prices."""
        unmetered_kw = import_kw - self.x[self._bought] + self.x[self._sold]
        unmet = import_price @ unmetered_kw + self._multipliers @ self._residuals()
        return float(self.model.block.cost.at(self.x)[0] + self._hours * unmet)

    def _residuals(self) -> Array:
        activity, program = self._rows @ self.x, self._program
        return np.asarray(
            activity - np.clip(activity, program.row_lower[self._kept], program.row_upper[self._kept])
        )

    def breach(self) -> float:
        """By how many tolerances its rows together are broken beyond the first."""
        share = np.abs(self._residuals()).sum() / (1 + (abs(self._rows) @ np.abs(self.x)).sum())
        return max(float(share) / ROW_TOLERANCE - 1, 0.0)
