"""The paper's two phases. The manager re-plans with the buildings' heat pumps held to their plans, and
then asks them for the imbalance that is left, against an incentive."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array, Indices
from ...core.links import Json
from ..agents.agent import Agent
from ..agents.held import HeldAgent
from ..agents.roster import agent_named, agents_of, component_of
from ..planning.methods import Answers, Conversation, Method, relayed
from ..planning.outlook import Outlook
from ..planning.plan import Hints, Plan
from ..planning.stopping import StoppingRules
from ..schedules.hierarchical import plan_hierarchically

USER = ".ThermalAgent"
LEAST_REQUEST_KW = 1e-4


def plan_by_request(outlook: Outlook, stopping: StoppingRules, hints: Hints | None) -> Conversation[Plan]:
    held: dict[str, Json] = {}
    stand_ins: dict[str, HeldAgent] = {}

    def holding(requests: Mapping[str, Json]) -> Conversation[Answers]:
        answers = dict((yield {name: request for name, request in requests.items() if name not in stand_ins}))
        for name, request in requests.items():
            if request["ask"] == "open" and name.endswith(USER) and "held" in answers[name]:
                held[name], carriers = answers[name]["held"], answers[name]["carriers"]
                stand_ins[name] = HeldAgent(
                    np.reshape(held[name]["p_kw"], (1 + len(carriers), -1)), carriers, outlook
                )
            if name in stand_ins:
                answers[name] = stand_ins[name].answer(request)
        return answers

    plan = yield from relayed(plan_hierarchically(outlook, stopping, hints), holding)
    request_kw, chosen, rounds, converged = request_of(plan, outlook), dict(held), 0, True
    if held and request_kw.any() and outlook.site.control.mpc.negotiation != "none":
        chosen, rounds, converged = yield from share_out(list(held), request_kw, outlook, stopping)
    yield {name: {"ask": "commit", "id": answer["id"]} for name, answer in chosen.items()}

    p_kw, objective = dict(plan.p_kw), plan.objective
    for name, answer in chosen.items():
        change_kw = np.subtract(answer["p_kw"], held[name]["p_kw"])[0, : len(outlook.window)]
        p_kw |= {part: p_kw[part] + change_kw for part in (component_of(name), "grid")}
        objective += answer["cost"][0] + float(outlook.buy_per_kwh @ change_kw) * outlook.hours
    objective += _charge(p_kw["grid"], outlook) - _charge(plan.p_kw["grid"], outlook)
    status = "unproved" if converged else "limit"
    return replace(
        plan, p_kw=p_kw, objective=objective, bound=None, status=status, rounds=[(objective, None)] * rounds
    )


def share_out(
    users: list[str], request_kw: Array, outlook: Outlook, stopping: StoppingRules
) -> Conversation[tuple[dict[str, Json], int, bool]]:
    """Each user's new schedule, the rounds that it took, and whether they agreed."""
    from .coordinator import by_pooling, by_proximal_steps

    settings, terms = outlook.site.control.mpc, outlook.site.grid.settlement
    weights = {user: outlook.weight(component_of(user)) for user in users}
    request = {
        "ask": "request",
        "request_kw": request_kw.tolist(),
        "incentive": terms and terms.incentive_per_kwh,
    }
    wishes = yield dict.fromkeys(users, request)
    if settings.negotiation == "pooled":
        agreed = yield from by_pooling(weights, request_kw)
    else:
        wishes_kw = np.array([wishes[user]["change_kw"] for user in users])
        agreed = yield from by_proximal_steps(weights, wishes_kw, request_kw, settings, stopping)
    chosen = yield {
        user: {"ask": "adopt", "change_kw": own.tolist()}
        for user, own in zip(users, agreed.change_kw, strict=True)
    }
    return dict(chosen), agreed.rounds, agreed.converged


def _strayed_kwh(import_kw: Array, outlook: Outlook) -> tuple[Array, Indices]:
    """By how much each block would exceed its promise, and the block of each step."""
    terms, promise = outlook.site.grid.settlement, outlook.promise
    if not terms or not promise or promise.import_kw is None:
        return np.zeros(1), np.zeros(len(import_kw), dtype=int)
    blocks = terms.blocks(outlook.site, outlook.window)
    strayed_kwh = np.bincount(blocks - blocks[0], import_kw - promise.import_kw) * outlook.hours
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
    return np.where(np.abs(request_kw) > LEAST_REQUEST_KW, request_kw, 0.0)


def _agent(name: str, outlook: Outlook) -> Agent:
    if not name.endswith(USER):
        return agent_named(name, outlook)
    from .user import User

    building: Any = outlook.site.components[component_of(name)]
    user = User(building, outlook)
    user.component = building.name
    return user


METHOD = Method(plan_hierarchically, agents_of, _agent)
