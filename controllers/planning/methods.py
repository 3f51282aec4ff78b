"""What a way of planning consists of, and the one that a scenario names."""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol, TypeVar

from ...core.links import Json
from ...core.plugins import is_plugin
from ...models.site import Site
from ..blocks.interface import Schedule
from ..plugins import OwnSchedule
from .outlook import Outlook
from .plan import Plan
from .stopping import StoppingRules

Result = TypeVar("Result")
Answers = Mapping[str, Json]
Conversation = Generator[Mapping[str, Json], Answers, Result]
"""Yields a request for each of some agents, and is sent their answers. Both must survive JSON."""

HOMES = {
    "central": "schedules.central",
    "hierarchical": "schedules.hierarchical",
    "aggregate": "schedules.aggregate",
    "two-level": "schedules.two_level",
    "stochastic": "schedules.stochastic.method",
    "community": "schedules.community.method",
    "flexibility": "mpc.flexibility",
}
"""The module that holds each one's `METHOD`."""


class Participant(Protocol):
    """An agent. It is made anew for each request whose `ask` is `open`, and then answers that."""

    @property
    def committed(self) -> Mapping[str, Schedule] | None:
        """The schedules of its components, once they are final. They go straight to the real-time layer."""

    def answer(self, request: Json) -> Json: ...


@dataclass(frozen=True)
class Method:
    plan: Callable[[Outlook, StoppingRules], Conversation[Plan]]
    """The manager's side. Its plan has the orders of the components for which no agent has committed."""
    roster: Callable[[Site], dict[str, list[str]]] = lambda site: {}
    """The agents by name, each with the components whose measurements it gets. A name has a dot in it."""
    agent: Callable[[str, Outlook], Participant] | None = None


def alone(plan: Callable[[Outlook, StoppingRules], Plan]) -> Method:
    """A method with no agents."""

    def conversation(outlook: Outlook, stopping: StoppingRules) -> Conversation[Plan]:
        yield from ()
        return plan(outlook, stopping)

    return Method(conversation)


def relayed(
    conversation: Conversation[Result], relay: Callable[[Mapping[str, Json]], Conversation[Answers]]
) -> Conversation[Result]:
    """A conversation whose requests go through `relay`, which comes back with the answers."""
    try:
        requests = next(conversation)
        while True:
            requests = conversation.send((yield from relay(requests)))
    except StopIteration as done:
        result: Result = done.value
        return result


def method_named(name: str) -> Method:
    if is_plugin(name):
        return alone(OwnSchedule(name))
    method: Method = import_module(f"..{HOMES[name]}", __package__).METHOD
    return method
