"""The manager's own program under the first-order master: the connection, PV, wind, loads and units.

It is the site's usual program with a single node. This file solves it exactly: for the bound, to complete a
plan, and to commit units.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....core.arrays import Array
from ...milp.linear import Linear, indices_of, joined, summed
from ...milp.program import NOISE, PlanningError
from ...milp.search import Found, dive, lower_bound, search
from ...planning.outlook import Outlook
from ...planning.schedule import Reach
from ...planning.stopping import StoppingRules
from ..site_model import SiteModel

NEARBY = 0.02
"""When units are fixed, their power stays within this share of its range from the relaxed one."""


class Given(NamedTuple):
    """What the manager's own program must fit itself around, by step."""

    agents_kw: Array
    losses_kw: Array
    tolerance_kw: Array
    import_price: Array


class OwnProgram:
    """`x` is its present point, from which it adds to the inputs of the network's model."""

    def __init__(
        self, outlook: Outlook, remote: Mapping[str, Reach], node_of: Mapping[str, int], nodes: int
    ) -> None:
        self.model = SiteModel.of(outlook, remote, one_node=True)
        block, program, count = self.model.block, self.model.program, len(outlook.window)
        assert block.network
        self._program, self._network, self._hours = program, block.network, outlook.hours
        self._bought, self._sold = block.meter.bought.indices, block.meter.sold.indices
        self.switched = {name: own.online for name, own in block.interfaces.items() if own.online}
        self.breach_per_kwh = 10 * outlook.site.penalties.critical_per_kwh

        # Power that the balance may lack or have left over: within a tolerance, and beyond it.
        signs, rows = np.repeat([1.0, -1.0, 1.0, -1.0], count), np.tile(block.balance_rows, 4)
        entries = sparse.csc_array((signs, rows, np.arange(4 * count + 1)))
        self._elastic = program.add_columns(np.zeros(4 * count), entries).reshape(2, 2, count)
        program.set_bounds(self._elastic.ravel(), 0.0, 0.0)

        at_nodes: list[list[Linear]] = [[] for _ in range(nodes)]
        for name, interface in block.interfaces.items():
            if name in node_of:
                at_nodes[node_of[name]].append(interface.p_kw)
        own = (self._network.shed, self._network.curtailed, *self.switched.values())
        inputs, width = joined([*(summed(here, count) for here in at_nodes), *own]), len(program.lower)
        self._inputs, self._base = inputs.matrix(width), inputs.constants
        self._powers = self._inputs[: (nodes + 2) * count]
        self._by_price = self._powers.T.tocsr()

        self.x = np.clip(0.0, program.lower, program.upper)
        self._balances = np.r_[block.node_rows[0], block.balance_rows]
        tied = (
            np.diff(
                program.matrix()[np.setdiff1d(np.arange(program.modelled), self._balances)].tocsc().indptr
            )
            > 0
        )
        on_network = np.diff(self._inputs.tocsc().indptr) > 0
        self._units = np.flatnonzero(on_network & tied)
        """The columns that move power on the network and that rows tie, such as a generator's output."""
        self._boxes = np.flatnonzero(on_network & ~tied)
        self._moving = np.ones(width, dtype=bool)
        """The columns that take gradient steps. The others follow from them."""
        following = [block.draw, block.asked, self._network.losses, self._network.breach]
        for columns in (indices_of(following), self._bought, self._sold, self._elastic):
            self._moving[columns] = False
        self._open = self.bounds
        self.reopen()

    @property
    def bounds(self) -> Array:
        """Those of its columns, which hold what it has committed to."""
        return np.array([self._program.lower, self._program.upper])

    def impose(self, bounds: Array) -> None:
        """Go back to earlier `bounds`."""
        self._program.set_bounds(np.arange(bounds.shape[1]), *bounds)

    def reopen(self) -> None:
        """Undo all that it has committed to."""
        self.impose(self._open)
        self._is_switched = not (len(self._program.integers) or len(self._program.pairs))
        self.is_decided = self._is_switched and not len(self._units)
        """Whether any point within its bounds can be run. Otherwise it has yet to `commit`."""

    def inputs(self) -> Array:
        """What it adds to the inputs of the network's model."""
        return np.asarray(self._inputs @ self.x + self._base).reshape(-1, len(self._bought))

    def own_kw(self) -> Array:
        """What the network's own loads and generation draw, and whatever else the meter reads."""
        return self.model.block.own_kw.at(self.x)

    def least_cost(self, prices: Array, import_price: Array) -> float:
        """If it pays these prices for its inputs, and is paid the price of imports for what it imports."""
        program, added = self._program, self._by_price @ prices.ravel()
        added[self._bought], added[self._sold] = -import_price, import_price
        with program.temporarily():
            program.set_bounds(self._network.losses.indices, -np.inf, np.inf)
            priced = np.flatnonzero(added)
            program.set_costs(priced, program.cost[priced] + self._hours * added[priced])
            program.relax()
            return lower_bound(program, None) + self._hours * float(
                prices.ravel() @ self._base[: prices.size]
            )

    def _hold(self, given: Given) -> None:
        agents_kw, losses_kw, tolerance_kw, import_price = given
        program, (within, beyond) = self._program, self._elastic.reshape(2, -1)
        program.set_bounds(self.model.asked[0], agents_kw, agents_kw)
        program.set_bounds(self._network.losses.indices, losses_kw, losses_kw)
        program.set_bounds(self._boxes, self.x[self._boxes], self.x[self._boxes])
        program.set_bounds(within, 0.0, np.tile(tolerance_kw, 2))
        program.set_bounds(beyond, 0.0, np.inf)
        program.set_costs(within, self._hours * np.tile(1.01 * np.abs(import_price) + 1e-3, 2))
        program.set_costs(beyond, self._hours * self.breach_per_kwh)

    def completed(self, given: Given) -> tuple[Found | None, bool]:
        """The cheapest solution with its inputs as they are, and whether it balances within the tolerance."""
        with self._program.temporarily():
            self._hold(given)
            found = dive(self._program, self.x[self._program.integers])
        # Nothing can cover what is lacking at the highest price, such as the losses of an empty island.
        avoidable = np.abs(given.import_price) < 0.99 * self.breach_per_kwh
        return found, bool(found and found.solution.x[self._elastic[1][:, avoidable]].max(initial=0) < 1e-6)

    def commit(
        self, stopping: StoppingRules, congestion: Array, given: Given, room_kw: Array, slack: float
    ) -> bool:
        """Fix its on/off decisions and directions, or if that is done its units' power.

        `congestion` is how much more than imports each input costs. The agents could take `room_kw` more,
        as from a unit's least output, but never less. Says whether a limit cut the search short.
        """
        program, units = self._program, self._units
        with program.temporarily():
            self._hold(given)
            added = self._hours * (self._by_price @ congestion.ravel())[units]
            program.set_costs(units, program.cost[units] + added)
            if not self._is_switched:
                program.set_bounds(self.model.asked[0], given.agents_kw, given.agents_kw + room_kw)
            outcome = search(program, stopping)
            if self._is_switched:
                # Among equally cheap solutions, only one near its present point suits the network.
                low, high, now = program.lower[units], program.upper[units], self.x[units]
                near = NEARBY * np.minimum(high - low, 1e6)
                program.set_bounds(units, np.maximum(low, now - near), np.minimum(high, now + near))
                with suppress(PlanningError):
                    nearby = search(program, stopping)
                    outcome = nearby if nearby.best.objective <= outcome.best.objective + slack else outcome

        x = outcome.best.solution.x
        outcome.best.impose(program)
        if self._is_switched:
            program.set_bounds(units, x[units], x[units])
        unused = program.pairs[np.arange(len(program.pairs)), x[program.pairs].argmin(axis=1)]
        program.set_bounds(unused[x[program.pairs].max(axis=1, initial=0) > NOISE], 0.0, 0.0)
        self.is_decided, self._is_switched = self._is_switched or not len(units), True
        self.x = np.clip(np.where(self._moving, x, self.x), program.lower, program.upper)
        return outcome.cut_short
