"""After the price rounds: the parking agents round their blends to what their charge points can give.

All lots first try at once, each within its share of the room at the meter. Lots that share a tight limit can
lose much that way. Half of them then round freely and keep to the result, and more price rounds let all other
agents make up for it. That is repeated until rounding is cheap, or no lot is left.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from ...core.arrays import Array
from ..planning.ev.room import HOPEFUL, is_cheap, lots_with_levels, rooms_for_rounding
from ..planning.messages import Conversation, ask, component_of
from ..planning.outlook import Outlook
from ..planning.price_rounds import Proposal, Round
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
        attempts = list(_requests(outlook, start, free))
        for requests in attempts:
            last = {**start.proposals, **(yield from ask(requests))}
            if fit := around(start, last):
                tried.append(fit)
                if fit.breach <= relaxed.breach and is_cheap(fit.objective, start.objective, stopping):
                    start = None
                    break
        if not start or len(start.proposals) == 1:
            break
        half = (len(free) + 1) // 2
        binding = {agent: replace(attempts[HOPEFUL][agent], binding=True) for agent in free[:half]}
        start, free = (yield from resumed({**start.proposals, **(yield from ask(binding))})), free[half:]
    if start and not free:
        tried.append(start)
    best = min(tried, key=lambda fit: (fit.breach, fit.objective), default=None)
    return (best.proposals if best else last), best


def _requests(outlook: Outlook, start: Fit[Point], agents: list[str]) -> Iterator[dict[str, Round]]:
    prices = {component_of(agent): start.prices[component_of(agent)] for agent in agents}
    for rooms in rooms_for_rounding(outlook, start.import_kw, prices):
        yield {agent: Round(start.proposals[agent].id, *rooms[component_of(agent)]) for agent in agents}
