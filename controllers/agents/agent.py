"""What every agent does in the price rounds, whose messages are in `planning.price_rounds`.

An agent keeps each schedule as its own inner variables. The manager sees only their power and their cost.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Array
from ..planning.ev.room import Room
from ..planning.messages import Request, Response
from ..planning.price_rounds import (
    Bid,
    Blend,
    BringForward,
    Commit,
    Committed,
    Follow,
    Lock,
    Opening,
    OpenRounds,
    Price,
    Prices,
    Proposal,
    Round,
)
from ..planning.schedule import Reach, Schedule

Recipe = Callable[[], Array]
"""Gives a schedule's inner variables, which an agent may prefer to compute again rather than keep."""


class Agent(ABC):
    """An agent of the price rounds. A subclass gives its model through the abstract methods."""

    reach: Reach
    caveats: Sequence[str]
    carriers: Sequence[str] = ()
    _hours: float
    """The length of a step. Only an agent that can be bound to a rounded schedule needs it."""

    def __init__(self) -> None:
        self._recipes: list[Recipe] = []
        self._bound_to: Array | None = None
        self.component = ""
        self.committed: dict[str, Schedule] | None = None

    def answer(self, request: Request[Response]) -> Response:
        """The response to one of the requests of the price rounds."""
        match request:
            case OpenRounds():
                return self._open(request)
            case Price(prices):
                return self._bid(prices)
            case Blend() | BringForward():
                return self._propose(self._changed(request) if self._bound_to is None else self._bound_to)
            case Lock(n, resting_too):
                self.lock(self._recipes[n](), resting_too)
            case Commit(n):
                self.committed = {self.component: self.schedule(inner := self._recipes[n]())}
                return Committed(self.later_cost(inner))
            case Follow(schedule):
                self.committed = {self.component: schedule.like(self.schedule(self._last))}
                nearest = self.following(schedule, self._last)
                return self._propose(self._last if nearest is None else nearest)
            case _:
                raise ValueError(f"an agent cannot answer {type(request).__name__}")
        return Response()

    def _changed(self, request: Blend | BringForward) -> Array:
        if isinstance(request, Blend):
            whole = np.sum([own for _, own in request.weights], axis=0)
            parts = (self.weighted(self._recipes[n](), own / whole) for n, own in request.weights)
            return self.netted(np.asarray(sum(parts)))
        inner, room = self._recipes[request.id](), Room(request.more, request.less)
        if not isinstance(request, Round):
            return self.brought_forward(inner, room)
        inner = self.rounded(inner, room)
        self._bound_to = inner if request.binding else None
        return inner

    def _open(self, request: OpenRounds) -> Opening:
        idle, bid = self._propose(self.idle()), self._bid(request.prices)
        inner = self.following(request.earlier, self._last) if request.earlier else None
        held = None if inner is None else self._propose(inner)
        return Opening(bid, self.reach, list(self.carriers), list(self.caveats), idle, held)

    def _bid(self, prices: Prices) -> Bid:
        joined = np.concatenate([prices[carrier] for carrier in ("electricity", *self.carriers)])
        if self._bound_to is not None:
            own = self._propose(self._bound_to)
            return Bid(own, float(own.cost.sum() + self._hours * own.p_kw.sum(axis=0) @ joined))
        self._last, recipe, bound = self.cheapest(joined)
        return Bid(self._propose(self._last, recipe), bound)

    def following(self, earlier: Schedule, fresh: Array) -> Array | None:
        """The schedule closest to earlier set-points. Where they no longer fit, `fresh` may stand in."""
        return None

    def _propose(self, inner: Array, recipe: Recipe | None = None) -> Proposal:
        self._recipes.append(recipe or (lambda: inner))
        return Proposal(len(self._recipes) - 1, *self.totals(inner))

    @abstractmethod
    def idle(self) -> Array:
        """A schedule that draws nothing, which any island can carry."""

    @abstractmethod
    def cheapest(self, prices: Array) -> tuple[Array, Recipe | None, float]:
        """Its best schedule, how to get it again, and a bound on its cost with the electricity."""

    @abstractmethod
    def totals(self, inner: Array) -> tuple[Array, Array]:
        """Power by group and step, and cost by group."""

    def later_cost(self, inner: Array) -> float:
        """The part of a schedule's cost that lies past the horizon."""
        return 0.0

    def weighted(self, inner: Array, weights: Array) -> Array:
        """A schedule with each group's part multiplied by its weight. By default there is one group."""
        return np.asarray(inner * weights[0])

    def netted(self, inner: Array) -> Array:
        """The nearest schedule that every device can follow. By default that is any blend."""
        return inner

    def brought_forward(self, inner: Array, room: Room) -> Array:
        """The schedule with what it can do sooner done sooner. By default that is nothing."""
        return inner

    def rounded(self, inner: Array, room: Room) -> Array:
        """The schedule in powers that its devices can give. By default they can give any."""
        return inner

    def lock(self, inner: Array, resting_too: bool) -> None:  # noqa: B027
        """Keep each device to the direction that it has in each step, and resting ones to one if asked."""

    @abstractmethod
    def schedule(self, inner: Array) -> Schedule:
        """The set-points that carry out these inner variables, and the states that they lead to."""
