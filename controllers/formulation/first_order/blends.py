"""The proposals of every group of every agent as one array, and the weights with which they are blended."""

from collections.abc import Mapping

import numpy as np

from ....core.arrays import Array, Indices
from ....core.compiled import compiled
from ...planning.price_rounds import Proposal

MOST_UNUSED = 4
"""A proposal that has had no weight for so many rounds gives its place to the next."""
EXCHANGES = 20


class Blends:
    """The arrays have a row for each group, which holds `count` proposals. The first one is idling."""

    def __init__(self, idle: Mapping[str, Proposal]) -> None:
        ends = np.cumsum([0, *(len(proposal.cost) for proposal in idle.values())]).tolist()
        self.groups = {agent: slice(*ends[n : n + 2]) for n, agent in enumerate(idle)}
        ids, p_kw, cost = self._stacked(idle)
        self._ids, self._each_kw, self._cost = ids[:, None], p_kw[:, None].copy(), cost[:, None]
        self._count, self._unused = np.ones(len(ids), dtype=int), np.zeros((len(ids), 1), dtype=int)
        self.weights, self.p_kw = np.ones((len(ids), 1)), p_kw
        self._low_kw, self._high_kw = p_kw.copy(), p_kw.copy()
        """The least and the most that any proposal has drawn in each step."""

    def _stacked(self, proposals: Mapping[str, Proposal]) -> tuple[Indices, Array, Array]:
        own = [proposals[agent] for agent in self.groups]
        ids = np.repeat([proposal.id for proposal in own], [len(proposal.cost) for proposal in own])
        return ids, np.concatenate([each.p_kw for each in own]), np.concatenate([each.cost for each in own])

    @property
    def cost(self) -> float:
        """Of all blends, without their electricity."""
        return float((self._cost * self.weights).sum())

    def add(self, proposals: Mapping[str, Proposal], alone: bool = False) -> None:
        """Take up a proposal of every agent. If it stands `alone`, it gets all the weight."""
        ids, p_kw, cost = self._stacked(proposals)
        self._unused = np.where(self.weights > 0, 0, self._unused + 1)
        if self._count.max() == self.weights.shape[1]:
            more = ((0, 0), (0, 4))
            self._ids, self._unused = np.pad(self._ids, more), np.pad(self._unused, more)
            self._cost, self.weights = np.pad(self._cost, more), np.pad(self.weights, more)
            self._each_kw = np.pad(self._each_kw, (*more, (0, 0)))
        rows, at = (
            np.arange(len(ids)),
            _places(self._each_kw, self._cost, self._count, self._unused, p_kw, cost),
        )
        self._ids[rows, at], self._each_kw[rows, at], self._cost[rows, at] = ids, p_kw, cost
        self._unused[rows, at], self._count = 0, np.maximum(self._count, at + 1)
        self._low_kw, self._high_kw = np.minimum(self._low_kw, p_kw), np.maximum(self._high_kw, p_kw)
        if alone:
            self.weights[:], self.p_kw = 0.0, p_kw
            self.weights[rows, at] = 1.0

    def forget(self) -> None:
        """Drop all proposals but idling, which gets all the weight."""
        self._count[:], self.weights[:], self.p_kw = 1, 0.0, self._each_kw[:, 0].copy()
        self.weights[:, 0] = 1.0

    def reweigh(self, weights: Array) -> None:
        """Blend with these weights."""
        self.weights, self.p_kw = weights, (weights[:, None] @ self._each_kw)[:, 0]

    def chosen(self) -> dict[str, list[tuple[int, Array]]]:
        """For each agent, the proposals that are blended, with the weight for each group."""
        chosen = {}
        for agent, groups in self.groups.items():
            ids, weights = self._ids[groups], self.weights[groups]
            used = dict.fromkeys(ids[weights > 0].tolist())
            chosen[agent] = [(n, (weights * (ids == n)).sum(axis=1)) for n in used]
        return chosen

    def prepare(self, stiffness: Array) -> Array:
        """Set the price at which a group moves through all of its range at once, for each step.

        Returns how many kW each group then moves for a unit of price in each step.
        """
        range_kw = self._high_kw - self._low_kw
        size_kw = np.maximum(range_kw.max(axis=1), 1e-9)
        self._products = _products(self._each_kw, self._count, stiffness) / size_kw[:, None, None]
        return np.asarray((range_kw > 1e-9) * size_kw[:, None] / stiffness)

    def step(self, prices: Array, place: Indices, hours: float) -> None:
        """A proximal step towards the cheapest blends. Each group pays the row of `prices` at its `place`."""
        given = (self._each_kw, self._cost, self._count, self._products)
        _step(*given, prices, place, hours, self.weights, self.p_kw)


@compiled()
def _places(
    each_kw: Array, costs: Array, count: Indices, unused: Indices, p_kw: Array, cost: Array
) -> Indices:
    """Where each group keeps a new proposal: in the place of its equal, of one long unused, or at the end."""
    places = count.copy()
    for group in range(len(count)):
        longest = MOST_UNUSED - 1
        for k in range(count[group]):
            equal = abs(costs[group, k] - cost[group]) <= 1e-9 * (1 + abs(cost[group]))
            if equal and np.abs(each_kw[group, k] - p_kw[group]).max() <= 1e-9:
                places[group] = k
                break
            if k and unused[group, k] > longest:
                places[group], longest = k, unused[group, k]
    return places


@compiled(fastmath=True)
def _products(each_kw: Array, count: Indices, stiffness: Array) -> Array:
    products = np.zeros((len(count), each_kw.shape[1], each_kw.shape[1]))
    for group in range(len(count)):
        for j in range(count[group]):
            for k in range(j + 1):
                total = 0.0
                for t in range(len(stiffness)):
                    total += each_kw[group, j, t] * each_kw[group, k, t] * stiffness[t]
                products[group, j, k] = products[group, k, j] = total
    return products


@compiled()
def _exchange(weights: Array, slopes: Array, products: Array) -> bool:
    """A group's quadratic program: move weight to its cheapest proposal from where that gains most."""
    for done in range(EXCHANGES):
        cheapest, dearest, gain = slopes.argmin(), -1, 0.0
        for k in range(len(weights)):
            if weights[k] > 0 and slopes[k] - slopes[cheapest] > 1e-12:
                curve = products[k, k] + products[cheapest, cheapest] - 2 * products[k, cheapest]
                worth = (slopes[k] - slopes[cheapest]) ** 2 / max(curve, 1e-12)
                if worth > gain:
                    dearest, gain = k, worth
        if dearest < 0:
            return done > 0
        shift = min(weights[dearest], gain / (slopes[dearest] - slopes[cheapest]))
        weights[cheapest], weights[dearest] = weights[cheapest] + shift, weights[dearest] - shift
        for k in range(len(weights)):
            slopes[k] += shift * (products[cheapest, k] - products[dearest, k])
    return True


@compiled(fastmath=True)
def _step(
    each_kw: Array, cost: Array, count: Indices, products: Array, prices: Array, place: Indices, hours: float,
    weights: Array, p_kw: Array,
) -> None:  # fmt: skip
    slopes = np.empty(weights.shape[1])
    for group in range(len(count)):
        own, price, size = weights[group], prices[place[group]], count[group]
        for k in range(size):
            total = cost[group, k] / hours
            for t in range(len(price)):
                total += each_kw[group, k, t] * price[t]
            slopes[k] = total
        if _exchange(own[:size], slopes[:size], products[group]):
            p_kw[group] = 0.0
            for k in range(size):
                if own[k] > 0:
                    for t in range(len(price)):
                        p_kw[group, t] += own[k] * each_kw[group, k, t]
