"""Closing a gap that prices leave: the agents of a small site disclose their states, and it is solved whole.

On/off decisions make a plan's cost non-convex, and then no prices may exist that lead the agents to the
optimum.
"""

from collections.abc import Mapping
from dataclasses import replace

from ..milp.program import PlanningError
from ..planning.messages import Conversation, ask, component_of
from ..planning.outlook import Outlook
from ..planning.plan import Agreed, Orders, Plan
from ..planning.price_rounds import Disclose, Follow
from ..planning.stopping import StoppingRules
from .central import plan_centrally, size

MOST_SIZE = 5_000


def is_small(outlook: Outlook) -> bool:
    """Whether one program is quick to solve. There is none for a site with a user's own agent."""
    return not outlook.site.control.agents and size(outlook) <= MOST_SIZE


def solve_whole(
    outlook: Outlook, stopping: StoppingRules, agents: Mapping[str, object]
) -> Conversation[Plan | None]:
    """The plan of `central`, from the states that the agents measure, if one is found."""
    disclosed = yield from ask(dict.fromkeys(agents, Disclose()))
    states = {component_of(agent): own.state for agent, own in disclosed.items()}
    try:
        return plan_centrally(replace(outlook, states={**outlook.states, **states}), stopping)
    except PlanningError:
        return None


def hand_back(plan: Plan, carriers: Mapping[str, list[str]]) -> Conversation[Plan]:
    """Each agent takes its part of such a plan, since only it can tell whether the plant keeps to that."""
    schedules, spoken = plan.orders.schedules, {component_of(agent) for agent in carriers}
    drawn = yield from ask({agent: Follow(schedules[component_of(agent)]) for agent in carriers})
    agreed = {
        agent: Agreed(drawn[agent].p_kw.sum(axis=0).reshape(1 + len(own), -1), own)
        for agent, own in carriers.items()
    }
    orders = Orders(plan.orders.first, {name: own for name, own in schedules.items() if name not in spoken})
    return replace(plan, orders=orders, hints=plan.hints and plan.hints._replace(agreed=agreed))
