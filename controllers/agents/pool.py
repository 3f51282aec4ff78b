"""The pool of agents in one process. Each is made anew for every plan."""

from dataclasses import replace

from ...core.clock import Window
from ..milp.program import PlanningError
from ..planning.messages import (
    CheckCourse,
    Conversation,
    OnCourse,
    Open,
    Request,
    Requests,
    Response,
    Responses,
    Result,
    component_of,
    concluded,
)
from ..planning.methods import Method, Participant, method_named
from ..planning.outlook import Outlook
from ..planning.plan import Orders, Plan
from ..planning.price_rounds import Disclose, Disclosed, OpenRounds
from ..planning.schedule import Schedule
from ..planning.stopping import StoppingRules
from .link import Call, Failure, Reply


class AgentPool:
    """Hands each request to its agent, and remembers what the agents have committed to."""

    def __init__(self) -> None:
        self._agents: dict[str, Participant] = {}
        self.orders: dict[str, Orders] = {}
        """What each agent last committed to."""

    def answer(
        self, name: str, request: Request[Response], outlook: Outlook, method: Method | None
    ) -> tuple[Response, Orders | None]:
        """An agent's response, and its orders if it has now committed."""
        if isinstance(request, CheckCourse):
            return OnCourse(self.orders[name].foresaw(outlook.step, outlook.states)), None
        if isinstance(request, Disclose):
            return Disclosed(dict(outlook.state(component_of(name)))), None
        resumed = isinstance(request, OpenRounds) and request.resumed
        if isinstance(request, Open):
            assert method
            assert method.agent
            outlook = method.seen(outlook)
            self._agents[name] = method.agent(name, replace(outlook, resumed=resumed))
        if isinstance(request, OpenRounds) and resumed and request.earlier is None:
            request = replace(request, earlier=self._earlier(component_of(name), outlook.window))
        response = self._agents[name].answer(request)
        if (schedules := self._agents[name].committed) is None:
            return response, None
        del self._agents[name]
        self.orders.pop(name, None)  # keeps them in the order in which they were made
        self.orders[name] = Orders(outlook.step, dict(schedules))
        return response, self.orders[name]

    def serve(self, name: str, call: Call, outlook: Outlook) -> tuple[Reply, Orders | None]:
        """The reply to a call over the manager's link, and any orders for the real-time layer."""
        method = method_named(call.method) if call.method else None
        try:
            response, orders = self.answer(
                name, call.request, outlook.day_ahead if call.day_ahead else outlook.receding, method
            )
        except PlanningError as error:
            return Reply(Failure(str(error))), None
        return Reply(response, committed=orders is not None), orders

    def _earlier(self, component: str, window: Window) -> Schedule | None:
        own = [orders.over(window) for orders in self.orders.values() if component in orders.schedules]
        return Orders.merged(own).schedules[component] if own else None


def converse(conversation: Conversation[Result], outlook: Outlook, pool: AgentPool, method: Method) -> Result:
    """Hold a conversation with the agents at hand, with no link between."""

    def answer(requests: Requests) -> Responses:
        return {name: pool.answer(name, request, outlook, method)[0] for name, request in requests.items()}

    return concluded(conversation, answer)


def plan_in_process(method: Method, outlook: Outlook, stopping: StoppingRules) -> Plan:
    """A method's plan, with the agents' schedules joined to the manager's."""
    pool = AgentPool()
    plan = converse(method.plan(method.seen(outlook), stopping), outlook, pool, method)
    return replace(plan, orders=Orders.merged([plan.orders, *pool.orders.values()]))
