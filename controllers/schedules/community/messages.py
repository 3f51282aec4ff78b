"""What the community's manager and the buildings' managers say to each other."""

from dataclasses import dataclass
from typing import NamedTuple

from ....core.arrays import Array
from ....models.common.offers import Draws
from ...planning.messages import Open, Request, Response
from ...planning.schedule import Reach


class OfferedMargin(NamedTuple):
    """A `Margin` as the community sees it, with a room and a cost for each step."""

    room_kw: Array
    draws: Draws
    cost_per_kwh: Array
    wastes: bool


class ComponentReport(NamedTuple):
    """What a building plans for one component, and how far the community may move that."""

    draws_kw: Array
    """A row for each of electricity, heat and cooling."""
    reach: Reach
    margins: list[OfferedMargin]


@dataclass(frozen=True)
class BuildingPlan(Response):
    """A building's latest plan, and its own cost without any trades."""

    reports: dict[str, ComponentReport]
    cost: float
    caveats: list[str]
    breach_kwh: float = 0.0
    """How far it is from what was agreed."""
    spare_kwh: float = 0.0
    """What it dumps or curtails, although the community would pay for it."""


@dataclass(frozen=True)
class PlanAlone(Open[BuildingPlan]):
    """Step 1: the building plans alone, buying its shortage and selling its surplus."""


@dataclass(frozen=True)
class Reschedule(Request[BuildingPlan]):
    """Step 3: the building plans again, so as to draw what was agreed. Both fields are by component."""

    moved_kw: dict[str, Array]
    """How far the community has moved along each margin."""
    prices: dict[str, Array]
    """The community's marginal prices, with a row for each carrier."""


@dataclass(frozen=True)
class CommitBuilding(Request[Response]):
    """The building's last plan goes to the real-time layer."""

    rooms: dict[str, tuple[Array, Array]]
    """For each of its lots whose charging must be rounded, the `Room` in which to do so."""
