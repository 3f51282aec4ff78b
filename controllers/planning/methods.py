"""What a method of planning consists of, and where each one is found by its name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol

from ...models.site import Site
from .messages import Conversation, Request, Response
from .outlook import Outlook
from .plan import Plan
from .schedule import Schedule
from .stopping import StoppingRules

HOMES = {
    "central": "schedules.central",
    "hierarchical": "schedules.hierarchical",
    "hindsight": "schedules.hindsight",
    "aggregate": "schedules.aggregate",
    "two-level": "schedules.two_level",
    "stochastic": "schedules.stochastic.method",
    "community": "schedules.community.method",
    "flexibility": "mpc.flexibility",
}
"""The module of `controllers` that holds each one's `METHOD`. It is imported when a run first names it."""


class Participant(Protocol):
    """An agent of any method. It is made anew for each `Open` request, and then answers that."""

    @property
    def committed(self) -> Mapping[str, Schedule] | None:
        """The schedules of its components, once they are final. They go straight to the real-time layer."""

    def answer(self, request: Request[Response]) -> Response:
        """The response that the request's type declares."""


@dataclass(frozen=True)
class Method:
    """A way of planning: its manager, and if it has any, its agents."""

    plan: Callable[[Outlook, StoppingRules], Conversation[Plan]]
    """The manager's side. Its plan has the orders of the components for which no agent has committed."""
    roster: Callable[[Site], dict[str, list[str]]] = lambda site: {}
    """The agents by name, each with the components whose measurements it gets. A name has a dot in it."""
    agent: Callable[[str, Outlook], Participant] | None = None
    looks_ahead: bool = False
    """Whether it plans past the horizon. The published methods keep to their single day."""

    def seen(self, outlook: Outlook) -> Outlook:
        """As much of an outlook as it plans for."""
        return outlook if self.looks_ahead else outlook.within_horizon


def alone(plan: Callable[[Outlook, StoppingRules], Plan], *, looks_ahead: bool = False) -> Method:
    """A method with no agents."""

    def conversation(outlook: Outlook, stopping: StoppingRules) -> Conversation[Plan]:
        yield from ()
        return plan(outlook, stopping)

    return Method(conversation, looks_ahead=looks_ahead)


def method_named(name: str) -> Method:
    """One of the built-in methods. Loading it also makes its messages known to this process."""
    method: Method = import_module(f"..{HOMES[name]}", __package__).METHOD
    return method
