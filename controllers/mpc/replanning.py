"""The ways of planning the rest of a horizon again."""

from collections.abc import Mapping

import numpy as np

from ...core.links import Json
from ...models.site import Site
from ..agents.roster import component_of
from ..planning.methods import Answers, Conversation, method_named, relayed
from ..planning.outlook import Outlook
from ..planning.plan import Plan
from ..planning.stopping import StoppingRules
from ..schedules.central import plan_centrally
from ..schedules.hierarchical import plan_hierarchically
from .flexibility import plan_by_request


def method_of(site: Site) -> str:
    """The method whose agents take part in re-plans."""
    control = site.control
    if control.realtime == "central-mpc":
        return "central"
    if control.schedule == "community":
        return control.schedule
    return "hierarchical" if control.mpc.negotiation == "prices" else "flexibility"


def replan(outlook: Outlook, stopping: StoppingRules, last: Plan | None) -> Conversation[Plan]:
    method, hints = method_of(outlook.site), last.hints if last else None
    if method == "central":
        return plan_centrally(outlook, stopping, hints)
    if method not in ("hierarchical", "flexibility"):
        return (yield from method_named(method).plan(outlook, stopping))
    orders = last.orders.since(outlook.step).schedules if last else {}

    def resuming(requests: Mapping[str, Json]) -> Conversation[Answers]:
        opened = {}
        for name, request in requests.items():
            own = orders.get(component_of(name))
            resumes = last and request["ask"] == "open"
            opened[name] = request | {"earlier": own._asdict() if own else "own"} if resumes else request
        return (yield opened)

    # A request for flexibility presumes a plan to change, and a grid that takes what is left over.
    if method == "flexibility" and last and outlook.connected.all():
        return (yield from relayed(plan_by_request(outlook, stopping, hints), resuming))
    conversation = relayed(
        plan_hierarchically(outlook, stopping, hints), lambda requests: _weighed(requests, outlook)
    )
    return (yield from relayed(conversation, resuming))


def _weighed(requests: Mapping[str, Json], outlook: Outlook) -> Conversation[Answers]:
    """An agent whose costs count double is quoted half the prices. It never learns its weight."""
    weights = {name: outlook.weight(component_of(name)) for name in requests}
    answers = yield {
        name: _scaled(request, ("prices", "heat", "cooling"), 1 / weights[name])
        for name, request in requests.items()
    }
    return {
        name: _scaled(answer, ("cost", "bound", "idle", "held"), weights[name])
        for name, answer in answers.items()
    }


def _scaled(message: Json, keys: tuple[str, ...], factor: float) -> Json:
    if factor == 1:
        return message
    return message | {
        key: _scaled(value, keys, factor) if isinstance(value, dict) else np.multiply(value, factor).tolist()
        for key, value in message.items()
        if key in keys
    }
