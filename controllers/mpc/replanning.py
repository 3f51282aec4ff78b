"""The ways of planning again, over a receding horizon."""

from dataclasses import replace

from ...models.site import Site
from ..planning.messages import Conversation, Request, Requests, Response, Responses, component_of, relayed
from ..planning.methods import method_named
from ..planning.outlook import Outlook
from ..planning.plan import Plan
from ..planning.price_rounds import Bid, Opening, OpenRounds, Price, Proposal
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
    """A plan from the measured states, starting from the `last` one."""
    method, hints = method_of(outlook.site), last.hints if last else None
    if method == "central":
        return plan_centrally(outlook, stopping, hints)
    if method not in ("hierarchical", "flexibility"):
        return (yield from method_named(method).plan(outlook, stopping))
    orders = last.orders.over(outlook.window).schedules if last else {}

    def resuming(requests: Requests) -> Conversation[Responses]:
        opened = {
            name: replace(request, resumed=True, earlier=orders.get(component_of(name)))
            for name, request in requests.items()
            if last and isinstance(request, OpenRounds)
        }
        return (yield {**requests, **opened})

    # A request for flexibility presumes a plan to change, and a grid that takes what is left over.
    if method == "flexibility" and last and outlook.connected[: outlook.kept].all():
        return (yield from relayed(plan_by_request(outlook, stopping, hints), resuming))
    conversation = relayed(
        plan_hierarchically(outlook, stopping, hints), lambda requests: _weighed(requests, outlook)
    )
    return (yield from relayed(conversation, resuming))


def _weighed(requests: Requests, outlook: Outlook) -> Conversation[Responses]:
    """An agent whose costs count double is quoted half the prices. It never learns its weight."""
    weights = {name: outlook.weight(component_of(name)) for name in requests}
    responses = yield {name: _quoted(request, 1 / weights[name]) for name, request in requests.items()}
    return {name: _counted(response, weights[name]) for name, response in responses.items()}


def _quoted(request: Request[Response], factor: float) -> Request[Response]:
    if factor == 1 or not isinstance(request, OpenRounds | Price):
        return request
    return replace(request, prices={carrier: values * factor for carrier, values in request.prices.items()})


def _counted(response: Response, weight: float) -> Response:
    if weight == 1 or not isinstance(response, Proposal | Bid | Opening):
        return response
    return response.weighed(weight)
