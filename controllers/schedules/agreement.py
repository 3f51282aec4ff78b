"""The end of the price rounds: the agents commit to their blends, which join the manager's own plan."""

from collections.abc import Mapping
from dataclasses import replace

from ...core.arrays import Array
from ..planning.messages import Conversation, ask, component_of
from ..planning.plan import Agreed, Plan
from ..planning.price_rounds import Commit, Opening, Proposal

LOCKS = (None, "moving", "all")
"""Which devices keep their directions, in the attempts at blends that lose nothing when they are netted."""

WIDE = 10
"""A gap of this many times the asked one is worth rounds on another commitment."""

History = list[tuple[float, float | None]]
"""The objective and the bound after each round."""


def agreed_plan(
    plan: Plan,
    openings: Mapping[str, Opening],
    blended: Mapping[str, Proposal],
    prices: Mapping[str, Array],
    history: History,
) -> Conversation[Plan]:
    """The whole site's plan. The next one will open its rounds at these `prices`."""
    committed = yield from ask({agent: Commit(own.id) for agent, own in blended.items()})
    p_kw, agreed = dict(plan.p_kw), {}
    for agent, proposal in blended.items():
        carriers = openings[agent].carriers
        agreed[agent] = Agreed(proposal.p_kw.sum(axis=0).reshape(1 + len(carriers), -1), carriers)
        p_kw[component_of(agent)] = p_kw.get(component_of(agent), 0.0) + agreed[agent].p_kw[0]
    return replace(
        plan,
        p_kw=p_kw,
        caveats=sorted({*plan.caveats, *(c for opening in openings.values() for c in opening.caveats)}),
        hints=plan.hints and plan.hints._replace(prices=prices, agreed=agreed),
        rounds=[*history, (plan.objective, plan.bound)],
        later_cost=plan.later_cost + sum(own.later_cost for own in committed.values()),
    )
