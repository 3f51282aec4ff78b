"""What the manager and its agents say to each other, whatever the method.

A method's manager is a generator, called a conversation: it yields a request for each of some agents, and is
sent their responses. So the same code runs over a mosaik same-time loop and within one process. Each method
declares its own requests and responses. They become JSON only in the simulators at the two ends of the loop.
"""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar, cast

from ...core.links import Message

Result = TypeVar("Result")
Out = TypeVar("Out")
Back = TypeVar("Back")


@dataclass(frozen=True)
class Response(Message):
    """What an agent answers. This one says no more than that it has done as it was asked."""


Expected = TypeVar("Expected", bound=Response, covariant=True)


@dataclass(frozen=True)
class Request(Message, Generic[Expected]):
    """What the manager asks of one agent. Its type parameter is the response that it gets."""


@dataclass(frozen=True)
class Open(Request[Expected]):
    """The first request of a plan, for which the agent is made anew."""


@dataclass(frozen=True)
class OnCourse(Response):
    """Whether the measured states are those that the agent's last orders expected."""

    holds: bool


@dataclass(frozen=True)
class CheckCourse(Request[OnCourse]):
    """Asked between plans, since the manager does not see the states of the agents' components."""


Requests = Mapping[str, Request[Response]]
Responses = Mapping[str, Response]
Conversation = Generator[Requests, Responses, Result]
"""Yields requests by agent, is sent the responses, and returns a result."""


def ask(requests: Mapping[str, Request[Expected]]) -> Conversation[dict[str, Expected]]:
    """One round of a conversation, in which each response has the type that its request declares."""
    return cast(dict[str, Expected], dict((yield requests))) if requests else {}


def relayed(
    conversation: Conversation[Result], relay: Callable[[Requests], Generator[Out, Back, Responses]]
) -> Generator[Out, Back, Result]:
    """A conversation whose requests go through `relay`, which comes back with the responses."""
    try:
        requests = next(conversation)
        while True:
            requests = conversation.send((yield from relay(requests)))
    except StopIteration as done:
        result: Result = done.value
        return result


def concluded(conversation: Generator[Out, Back, Result], answer: Callable[[Out], Back]) -> Result:
    """The result of a conversation in which `answer` stands for all the agents."""
    try:
        requests = next(conversation)
        while True:
            requests = conversation.send(answer(requests))
    except StopIteration as done:
        result: Result = done.value
        return result


def component_of(agent: str) -> str:
    """The component or the owner for which an agent speaks. An agent is named `<that>.<its model>`."""
    return agent.rpartition(".")[0]
