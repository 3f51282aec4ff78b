"""The messages of the price rounds, in which the manager blends the schedules that agents propose."""

from dataclasses import dataclass, replace
from typing import Annotated

from ...core.arrays import Array
from ...core.links import Json, carried
from .messages import Open, Request, Response
from .schedule import Reach, Schedule

Prices = dict[str, Array]
"""Per kWh in each step, under `electricity` and under each other carrier that the agent draws."""

# A schedule is JSON already, and a plug-in's set-points are for the plant to judge.
_UncheckedSchedule = Annotated[Schedule, carried(list, lambda parts: Schedule(*parts))]


@dataclass(frozen=True)
class Proposal(Response):
    """One schedule of an agent, as far as the manager needs to know it. The agent keeps it under `id`."""

    id: int
    p_kw: Array
    """A row for each group of devices. Along it lie the steps of electricity, then of each other carrier."""
    cost: Array
    """Of each group, without what it pays for those carriers."""

    def weighed(self, weight: float) -> "Proposal":
        """With its costs counted this many times."""
        return replace(self, cost=self.cost * weight)


@dataclass(frozen=True)
class Bid(Response):
    """An agent's cheapest schedule at some prices, and a bound below which none can cost."""

    proposal: Proposal
    bound: float

    def weighed(self, weight: float) -> "Bid":
        """With its costs counted this many times."""
        return Bid(self.proposal.weighed(weight), self.bound * weight)


@dataclass(frozen=True)
class Opening(Response):
    """An agent's first bid, and what the manager must know of it for all later rounds."""

    bid: Bid
    reach: Reach
    carriers: list[str]
    """What it draws besides electricity: `heat`, `cooling`, or the room within a parking lot's limits."""
    caveats: list[str]
    idle: Proposal
    """A schedule that draws nothing, which any island can carry."""
    held: Proposal | None = None
    """The schedule that follows its earlier set-points, if it has any."""

    def weighed(self, weight: float) -> "Opening":
        """With its costs counted this many times."""
        held = self.held and self.held.weighed(weight)
        return replace(self, bid=self.bid.weighed(weight), idle=self.idle.weighed(weight), held=held)


@dataclass(frozen=True)
class OpenRounds(Open[Opening]):
    """Asks for the first bid."""

    prices: Prices
    resumed: bool = False
    """Whether this is a re-plan that starts from an earlier plan."""
    earlier: _UncheckedSchedule | None = None
    """What is left of that plan. If the manager does not hold it, the agents' own last orders stand in."""


@dataclass(frozen=True)
class Price(Request[Bid]):
    """Asks for the cheapest schedule at these prices."""

    prices: Prices


@dataclass(frozen=True)
class Blend(Request[Proposal]):
    """Asks for a weighted mean of earlier proposals, netted so that every device can follow it."""

    weights: list[tuple[int, Array]]
    """The `id` of each proposal, with its weight in each group."""


@dataclass(frozen=True)
class BringForward(Request[Proposal]):
    """Asks for a proposal again, with its load moved to earlier steps wherever that costs no more."""

    id: int
    more: Array
    less: Array
    """These two are its `Room`."""


@dataclass(frozen=True)
class Round(BringForward):
    """Asks for a proposal again, in powers that the agent's charge points can give."""

    binding: bool = False
    """Whether it is to keep to the result from now on, whatever it is asked."""


@dataclass(frozen=True)
class CarPlans(Response):
    """A lot's relaxed plan car by car, with the limits of its cars. `ev.rounding` writes and reads it."""

    columns: dict[str, Array]


@dataclass(frozen=True)
class ShowCars(Request[CarPlans]):
    """Asked of parking agents only if they round badly on their own, so that they can be rounded as one."""

    id: int


@dataclass(frozen=True)
class SetCars(Request[Proposal]):
    """Asks for the proposal that has these powers in place of those in the agent's `CarPlans`."""

    p_kw: Array


@dataclass(frozen=True)
class Lock(Request[Response]):
    """From now on, each device keeps the directions that it has in a proposal."""

    id: int
    resting_too: bool
    """Whether a device that rests in a step is held to one direction as well."""


@dataclass(frozen=True)
class Disclosed(Response):
    """The measured state of an agent's component."""

    state: Json


@dataclass(frozen=True)
class Disclose(Request[Disclosed]):
    """Asked only if prices cannot close the gap of a small site, which is then solved in one piece."""


@dataclass(frozen=True)
class Follow(Request[Proposal]):
    """The agent commits to its part of this schedule of its component, and says what it then draws."""

    schedule: _UncheckedSchedule


@dataclass(frozen=True)
class Committed(Response):
    """An agent's last word."""

    later_cost: float
    """The part of its proposal's cost that lies past the horizon."""


@dataclass(frozen=True)
class Commit(Request[Committed]):
    """The set-points of this proposal go to the real-time layer."""

    id: int
