"""The agents of one process, which are made anew for each plan."""

from dataclasses import replace

from pyomo.common.gc_manager import PauseGC

from ...core.links import Json
from ..milp.program import PlanningError
from ..planning.methods import Conversation, Method, Participant, Result, method_named
from ..planning.outlook import Outlook
from ..planning.plan import Orders, Plan
from ..planning.stopping import StoppingRules
from .roster import component_of


class AgentPool:
    def __init__(self) -> None:
        self._agents: dict[str, Participant] = {}
        self.orders: dict[str, Orders] = {}
        """What each agent last committed to."""

    def answer(
        self, name: str, request: Json, outlook: Outlook, method: Method | None = None
    ) -> tuple[Json, Orders | None]:
        """An agent's answer, and its orders if it has now committed.

        `check` asks whether it is where its last orders expected. An `earlier` of `own` stands for those.
        """
        if request["ask"] == "check":
            return {"on_course": self.orders[name].foresaw(outlook.step, outlook.states)}, None
        if request["ask"] == "open":
            make = (method or method_named(request["method"])).agent
            assert make
            with PauseGC():
                self._agents[name] = make(name, replace(outlook, resumed="earlier" in request))
            if request.get("earlier") == "own":
                request = request | {"earlier": self._earlier(component_of(name), outlook.step)}
        answer = self._agents[name].answer(request)
        if (schedules := self._agents[name].committed) is None:
            return answer, None
        del self._agents[name]
        self.orders.pop(name, None)  # keeps them in the order in which they were made
        self.orders[name] = Orders(outlook.step, dict(schedules))
        return answer, self.orders[name]

    def serve(self, name: str, request: Json, outlook: Outlook) -> Json:
        """The `answer` to a request from the manager's link, and any `plan` for the real-time layer."""
        try:
            answer, orders = self.answer(
                name, request, outlook.day_ahead if request["day_ahead"] else outlook
            )
        except PlanningError as error:
            return {"answer": {"error": str(error)}}
        if orders is None:
            return {"answer": answer}
        return {"answer": answer | {"committed": True}, "plan": orders.message()}

    def _earlier(self, component: str, step: int) -> Json:
        own = [
            orders.since(step).message() for orders in self.orders.values() if component in orders.schedules
        ]
        return Orders.merged(own).schedules[component]._asdict() if own else {}


def converse(
    conversation: Conversation[Result], outlook: Outlook, pool: AgentPool, method: Method | None = None
) -> Result:
    """Hold a conversation with the agents at hand."""
    try:
        requests = next(conversation)
        while True:
            requests = conversation.send(
                {n: pool.answer(n, request, outlook, method)[0] for n, request in requests.items()}
            )
    except StopIteration as done:
        result: Result = done.value
        return result


def plan_in_process(method: Method, outlook: Outlook, stopping: StoppingRules) -> Plan:
    """A method's plan, with the agents' schedules joined to the manager's."""
    pool = AgentPool()
    plan = converse(method.plan(outlook, stopping), outlook, pool, method)
    parts = [plan.orders, *pool.orders.values()]
    return replace(plan, orders=Orders.merged([orders.message() for orders in parts]))
