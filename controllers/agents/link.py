"""The manager's link to its agents during one plan. It copes with those that fail or fall silent."""

from collections.abc import Collection, Generator, Mapping
from dataclasses import dataclass
from math import inf
from time import perf_counter
from typing import NamedTuple

from ...core.links import Json
from ..milp.program import PlanningError
from ..planning.messages import Open, Request, Requests, Response, Responses, Result
from ..planning.methods import method_named
from ..planning.outlook import Outlook
from ..planning.plan import Hints
from .held import HeldAgent


class Call(NamedTuple):
    """A request on its way to an agent, with what the agent's process needs in order to serve it."""

    request: Request[Response]
    method: str | None = None
    """The name of the method whose request it is. `CheckCourse` belongs to none."""
    day_ahead: bool = False
    """Whether the agent is to use the day-ahead forecast. Otherwise this is a re-plan."""

    def to_json(self) -> Json:
        """The call as it crosses the link."""
        return {"request": self.request.to_json(), "method": self.method, "day_ahead": self.day_ahead}

    @classmethod
    def from_json(cls, values: Json) -> "Call":
        """The call that `to_json` wrote."""
        if values["method"]:
            method_named(values["method"])  # another process may not know the method's messages yet
        return cls(Request.from_json(values["request"]), values["method"], values["day_ahead"])


@dataclass(frozen=True)
class Failure(Response):
    """Sent in the place of a response, if the agent's own problem could not be solved."""

    reason: str


class Reply(NamedTuple):
    """A response on its way back to the manager."""

    response: Response
    committed: bool = False
    """Whether the agent has now sent its orders to the real-time layer."""

    def to_json(self) -> Json:
        """The reply as it crosses the link."""
        return {"response": self.response.to_json(), "committed": self.committed}

    @classmethod
    def from_json(cls, values: Json) -> "Reply":
        """The reply that `to_json` wrote."""
        return cls(Response.from_json(values["response"]), values["committed"])


OverLink = Generator[Mapping[str, Call], Mapping[str, Reply], Result]
"""A conversation as the link carries it. An agent that is silent is missing from the replies."""


class AgentLink:
    """Passes a method's requests on. In a re-plan, a silent agent is held to its last schedule."""

    def __init__(
        self,
        outlook: Outlook,
        method: str,
        hints: Hints | None = None,
        seconds: float | None = None,
        silent: Collection[str] = (),
    ) -> None:
        """Agents that are known to be `silent` are not asked. After `seconds`, planning is given up."""
        self._outlook, self._method, self._hints, self._silent = outlook, method, hints, silent
        self._ends = perf_counter() + (seconds or inf)
        self.stand_ins: dict[str, HeldAgent] = {}
        self.committed: set[str] = set()

    def relay(self, requests: Requests) -> OverLink[Responses]:
        """A response to every request, sorted by agent, or else a `PlanningError`."""
        self.keep_time()
        calls = {
            name: Call(request, self._method, day_ahead=self._outlook.promise is None)
            for name, request in requests.items()
            if name not in self.stand_ins and name not in self._silent
        }
        replies = dict((yield calls)) if calls else {}
        for name, request in requests.items():
            if name not in replies:
                replies[name] = Reply(self._stand_in(name, request).answer(request))
            elif isinstance(failure := replies[name].response, Failure):
                raise PlanningError(f"{name}: {failure.reason}")
            elif replies[name].committed:
                self.committed.add(name)
        return {name: replies[name].response for name in sorted(requests)}

    def keep_time(self) -> None:
        """Give the plan up if its deadline has passed."""
        if perf_counter() > self._ends:
            raise PlanningError("it overran control.mpc.deadline")

    def _stand_in(self, name: str, request: Request[Response]) -> HeldAgent:
        if name not in self.stand_ins:
            if not isinstance(request, Open) or not self._hints or name not in self._hints.agreed:
                raise PlanningError(f"{name} did not answer")
            p_kw, carriers = self._hints.agreed[name]
            self.stand_ins[name] = HeldAgent(
                self._hints.over(self._outlook.window, p_kw), carriers, self._outlook
            )
        return self.stand_ins[name]
