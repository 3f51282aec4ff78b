"""Which simulators a run has and what links them, as data that either engine can carry out."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...core.links import Json

ORDER = (
    ("inputs",),
    ("schedule", "agents"),
    ("realtime",),
    ("pacer",),
    ("components", "grid"),
    ("recorder",),
)
"""The stages of a step, in their order. Two that stand together take turns in a same-time loop."""

Delivery = Literal["value", "earlier", "event", "reply"]
"""A `value` holds until the next, and `earlier` is the value of the step before, or `{}` in the first step.
An `event` arrives once and wakes its receiver. A `reply` is an event that closes a same-time loop."""


class Node(NamedTuple):
    """An entity, by the name of its simulator and its own."""

    simulator: str
    eid: str


class Link(NamedTuple):
    """From one entity's output to another's input."""

    source: Node
    output: str
    target: Node
    input: str
    delivery: Delivery
    first: object = None
    """What a single link that is `earlier` gives in the first step, in place of `{}`."""


@dataclass
class Member:
    """A simulator that `SIM_CONFIG` names `Microgrid<name>`, and how it is started."""

    name: str
    stage: str
    settings: Json
    waits: bool = False
    """Whether it waits for a clock or for something outside, which only mosaik lets it do."""
    entities: list[tuple[str, Json]] = field(default_factory=list)
    """The model and the parameters of each."""

    def add(self, model: str, params: Json) -> Node:
        """An entity, which takes the `name` among its parameters."""
        self.entities.append((model, params))
        return Node(self.name, params["name"])


@dataclass
class Diagram:
    """A run's simulators, entities and links."""

    members: dict[str, Member] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    named: dict[str, Node] = field(default_factory=dict)
    """The entities by the names that `build` gives them."""

    def member(self, name: str, stage: str, settings: Json, waits: bool = False) -> Member:
        """The simulator of this name, which is added if it is not there yet."""
        return self.members.setdefault(name, Member(name, stage, settings, waits))

    def single(self, name: str, stage: str, settings: Json, params: Json, waits: bool = False) -> Node:
        """A simulator with one entity. Its model has the simulator's name, and itself that in lower case."""
        node = self.member(name, stage, settings, waits).add(name, {"name": name.lower(), **params})
        self.named[node.eid] = node
        return node

    def connect(self, source: Node, target: Node, *attrs: str, delivery: Delivery = "value") -> None:
        """Link these outputs to the inputs of the same names."""
        self.links += [Link(source, attr, target, attr, delivery) for attr in dict.fromkeys(attrs)]
