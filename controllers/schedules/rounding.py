"""After the price rounds: the parking agents round their blends to what their charge points can give.

Each lot first tries within its share of the room at the meter. Lots that share a tight limit can lose much
that way, so the manager then rounds all their cars as one lot. If that is dear too, half of the lots round
freely and keep to the result, and more price rounds let all other agents make up for it. That is repeated
until rounding is cheap, or no lot is left.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, starmap
from typing import Generic, TypeVar

from ...core.arrays import Array
from ..planning.ev.room import (
    HOPEFUL,
    NetworkRoom,
    Room,
    is_cheap,
    lots_with_levels,
    rooms_for_all,
    rooms_for_rounding,
)
from ..planning.messages import Conversation, ask, component_of
from ..planning.outlook import Outlook
from ..planning.price_rounds import CarPlans, Proposal, Round, SetCars, ShowCars
from ..planning.stopping import StoppingRules

Point = TypeVar("Point")


@dataclass(frozen=True)
class Fit(Generic[Point]):
    """One proposal of each agent, and the manager's plan around them."""

    proposals: Mapping[str, Proposal]
    point: Point
    """That plan as its master knows it."""
    objective: float
    breach: float
    """How far it passes the network's limits."""
    import_kw: Array
    prices: Mapping[str, Array]
    network_room: Callable[[Iterable[str]], NetworkRoom | None]
    """What the network leaves to some components."""

    @property
    def rank(self) -> tuple[float, float]:
        """A plan that keeps the limits comes before any that does not."""
        return self.breach, self.objective


def rounded(
    outlook: Outlook,
    stopping: StoppingRules,
    relaxed: Fit[Point],
    around: Callable[[Fit[Point], Mapping[str, Proposal]], Fit[Point] | None],
    resumed: Callable[[Mapping[str, Proposal]], Conversation[Fit[Point] | None]],
) -> Conversation[tuple[Mapping[str, Proposal], Fit[Point] | None]]:
    """The rounded proposals, and the best plan that fits them, if any does.

    `around` fits the manager's side to other proposals, and `resumed` holds more price rounds from them.
    """
    lots = lots_with_levels(outlook)
    free = [
        agent
        for agent in relaxed.proposals
        if agent.endswith(".ParkingAgent") and component_of(agent) in lots
    ]
    tried: list[Fit[Point]] = []
    start: Fit[Point] | None = relaxed
    last = relaxed.proposals
    while start and free:
        prices = {name: start.prices[name] for name in map(component_of, free)}
        apart = [
            {agent: Round(start.proposals[agent].id, *rooms[component_of(agent)]) for agent in free}
            for rooms in rooms_for_rounding(outlook, start.import_kw, prices)
        ]
        together = _as_one(outlook, start, free, prices) if len(free) > 1 else ()
        for attempt in chain([ask(apart[0])], together, map(ask, apart[1:])):
            last = {**start.proposals, **(yield from attempt)}
            if fit := around(start, last):
                tried.append(fit)
                if fit.breach <= relaxed.breach and is_cheap(fit.objective, start.objective, stopping):
                    start = None
                    break
        if not start or len(start.proposals) == 1:
            break
        half = (len(free) + 1) // 2
        binding = {agent: replace(apart[HOPEFUL][agent], binding=True) for agent in free[:half]}
        start, free = (yield from resumed({**start.proposals, **(yield from ask(binding))})), free[half:]
        if start and any(fit.rank <= start.rank for fit in tried):  # rounding the rest would only add to it
            break
    if start and not free:
        tried.append(start)
    best = min(tried, key=lambda fit: fit.rank, default=None)
    return (best.proposals if best else last), best


def _as_one(
    outlook: Outlook, start: Fit[Point], agents: list[str], prices: Mapping[str, Array]
) -> Iterator[Conversation[dict[str, Proposal]]]:
    """The attempts in which the cars of these parking agents can swap with each other."""
    from ..planning.ev import rounding  # Numba is slow to import

    shown: dict[str, CarPlans] = {}

    def attempt(room: Room, network: NetworkRoom | None) -> Conversation[dict[str, Proposal]]:
        if not shown:
            shown.update((yield from ask({agent: ShowCars(start.proposals[agent].id) for agent in agents})))
        each_kw = rounding.rounded([shown[agent] for agent in agents], room, outlook, network)
        return (yield from ask({agent: SetCars(kw) for agent, kw in zip(agents, each_kw, strict=True)}))

    yield from starmap(attempt, rooms_for_all(outlook, start.import_kw, prices, start.network_room(prices)))
