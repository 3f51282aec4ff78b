"""The paper's two phases. The manager re-plans with the buildings' heat pumps held to their plans, and
then asks them for the imbalance that is left, against an incentive."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Array, Indices
from ...models.components.building.building import Building
from ..agents.agent import Agent
from ..agents.held import HeldAgent
from ..agents.roster import agent_named, agents_of
from ..planning.margins import peak_margin_kw
from ..planning.messages import Conversation, Requests, Responses, ask, component_of, relayed
from ..planning.methods import Method
from ..planning.outlook import Outlook
from ..planning.peaks import ceiling_kw
from ..planning.plan import Hints, Plan
from ..planning.price_rounds import Commit, Opening, Proposal
from ..planning.stopping import StoppingRules
from ..schedules.hierarchical import plan_hierarchically
from .coordinator import by_pooling, by_proximal_steps
from .messages import Adopt, Adopted, RequestFlexibility
from .user import User

USER = ".ThermalAgent"
LEAST_REQUEST_KW = 1e-4


def plan_by_request(outlook: Outlook, stopping: StoppingRules, hints: Hints | None) -> Conversation[Plan]:
    """A re-plan in the paper's two phases. It proves no bound."""
    held: dict[str, Proposal] = {}
    stand_ins: dict[str, HeldAgent] = {}

    def holding(requests: Requests) -> Conversation[Responses]:
        responses = yield from ask({name: own for name, own in requests.items() if name not in stand_ins})
        for name, request in requests.items():
            if name.endswith(USER) and isinstance(opening := responses.get(name), Opening) and opening.held:
                held[name] = opening.held
                p_kw = opening.held.p_kw.reshape(1 + len(opening.carriers), -1)
                stand_ins[name] = HeldAgent(p_kw, opening.carriers, outlook)
            if name in stand_ins:
                responses[name] = stand_ins[name].answer(request)
        return responses

    plan = yield from relayed(plan_hierarchically(outlook, stopping, hints), holding)
    request_kw, chosen, rounds, converged = request_of(plan, outlook), dict(held), 0, True
    if held and request_kw.any() and outlook.site.control.mpc.negotiation != "none":
        adopted, rounds, converged = yield from share_out(list(held), request_kw, outlook, stopping)
        chosen = {name: own.proposal for name, own in adopted.items()}
    yield from ask({name: Commit(proposal.id) for name, proposal in chosen.items()})

    p_kw, objective = dict(plan.p_kw), plan.objective
    for name, proposal in chosen.items():
        change_kw = (proposal.p_kw - held[name].p_kw)[0, : len(outlook.window)]
        p_kw |= {part: p_kw[part] + change_kw for part in (component_of(name), "grid")}
        objective += float(proposal.cost[0]) + float(outlook.buy_per_kwh @ change_kw) * outlook.hours
    objective += _charge(p_kw["grid"], outlook) - _charge(plan.p_kw["grid"], outlook)
    return replace(
        plan,
        p_kw=p_kw,
        objective=objective,
        bound=None,
        status="unproved" if converged else "limit",
        rounds=[(objective, None)] * rounds,
    )


def share_out(
    users: list[str], request_kw: Array, outlook: Outlook, stopping: StoppingRules
) -> Conversation[tuple[dict[str, Adopted], int, bool]]:
    """Each user's new schedule, the rounds that it took, and whether they agreed."""

    settings, terms = outlook.site.control.mpc, outlook.site.grid.settlement
    weights = {user: outlook.weight(component_of(user)) for user in users}
    request = RequestFlexibility(request_kw, terms.incentive_per_kwh if terms else 0.0)
    wishes = yield from ask(dict.fromkeys(users, request))
    if settings.negotiation == "pooled":
        agreed = yield from by_pooling(weights, request_kw)
    else:
        wishes_kw = np.array([wishes[user].change_kw for user in users])
        agreed = yield from by_proximal_steps(weights, wishes_kw, request_kw, settings, stopping)
    adopted = yield from ask({user: Adopt(own) for user, own in zip(users, agreed.change_kw, strict=True)})
    return adopted, agreed.rounds, agreed.converged


def _strayed_kwh(import_kw: Array, outlook: Outlook) -> tuple[Array, Indices]:
    """By how much each block would exceed its promise, and the block of each step."""
    terms, promise = outlook.site.grid.settlement, outlook.promise
    if not terms or not promise or promise.import_kw is None:
        return np.zeros(1), np.zeros(len(import_kw), dtype=int)
    blocks = terms.blocks(outlook.site, outlook.within_horizon.window)
    strayed_kwh = (
        np.bincount(blocks - blocks[0], import_kw[: outlook.kept] - promise.import_kw) * outlook.hours
    )
    strayed_kwh[0] += promise.strayed_kwh
    return np.asarray(strayed_kwh), blocks - blocks[0]


def _charge(import_kw: Array, outlook: Outlook) -> float:
    terms = outlook.site.grid.settlement
    return (
        terms.imbalance_per_kwh * float(np.abs(_strayed_kwh(import_kw, outlook)[0]).sum()) if terms else 0.0
    )


def request_of(plan: Plan, outlook: Outlook) -> Array:
    """The change of load that would keep the promise, spread over what is left of each of the next blocks."""
    strayed_kwh, blocks = _strayed_kwh(plan.p_kw["grid"], outlook)
    request_kw = (-strayed_kwh / np.bincount(blocks) / outlook.hours)[
        blocks[blocks < outlook.site.control.mpc.blocks]
    ]
    room_kw = ceiling_kw(outlook, plan.p_kw["grid"], peak_margin_kw(outlook)) - plan.p_kw["grid"]
    request_kw = np.minimum(request_kw, room_kw[: len(request_kw)])
    return np.where(np.abs(request_kw) > LEAST_REQUEST_KW, request_kw, 0.0)


def _agent(name: str, outlook: Outlook) -> Agent:
    building = outlook.site.components[component_of(name)]
    if not (name.endswith(USER) and isinstance(building, Building)):
        return agent_named(name, outlook)
    user = User(building, outlook)
    user.component = building.name
    return user


METHOD = Method(plan_hierarchically, agents_of, _agent, looks_ahead=True)
