"""Simulators that step together in this process, and the cables that carry their links in bulk.

Both engines are made of these. A simulator gets the inputs that mosaik would give it, link by link. Only
the dicts that hold values are used again from step to step, so it must copy those that it wants to keep.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from pkgutil import resolve_name
from typing import Any

from mosaik_api_v3.types import CreateResult, InputData

from ...core.links import Json
from ...core.simulator import ClockedSimulator
from ...mosaik_config import SIM_CONFIG
from .diagram import ORDER, Delivery, Link, Member

Load = Sequence[Any]
"""What a cable carries, which survives JSON: each link's value, or each event with its link's number."""


class Stage:
    """Some simulators of one stage of `ORDER`, between which there are no links."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.name = members[0].stage
        self._settings = [(f"Microgrid{member.name}", member.settings) for member in members]
        self.simulators: list[ClockedSimulator] = []
        self.owners: dict[str, ClockedSimulator] = {}
        """The simulator of each entity."""
        self.incoming: list[Cable] = []
        self.outgoing: list[Cable] = []
        self.values: InputData = {}
        self.events: InputData = {}
        """The inputs that are for its next step only."""
        self.outputs: dict[str, Mapping[str, object]] = {}
        """Those of each entity after the last step."""
        self.time = -1
        """That of its last step."""
        self.due: int | None = 0
        """The time at which the first of its simulators wants to step again."""
        self._due: list[int | None] = [0] * len(members)

    def start(self, time_resolution: float = 1.0) -> None:
        """Make the simulators, and give them their settings."""
        for name, settings in self._settings:
            simulator = resolve_name(SIM_CONFIG[name]["python"])()
            simulator.init(name, time_resolution, **settings)
            self.simulators.append(simulator)
        self._settings = []

    def create(self, model: str, params: Json) -> list[CreateResult]:
        """An entity, in the simulator that has this model."""
        simulator = next(each for each in self.simulators if model in each.meta["models"])
        created = simulator.create(1, model, **params)
        for entity in (*created, *created[0].get("children", ())):
            self.owners[entity["eid"]] = simulator
        return created

    def step(self, time: int) -> None:
        """Step the simulators that are due, or all of them in a further turn of a same-time loop."""
        inputs = self.values
        if self.events:
            inputs = inputs | {eid: _joined(inputs.get(eid), own) for eid, own in self.events.items()}
            self.events = {}
        again, self.time, self.due = time == self.time, time, None
        for n, simulator in enumerate(self.simulators):
            if (due := self._due[n]) == time or again:
                due = self._due[n] = simulator.step(time, inputs, time)
            if due is not None and (self.due is None or due < self.due):
                self.due = due
        self.outputs = {eid: simulator.outputs_of(eid) for eid, simulator in self.owners.items()}

    def close(self) -> None:
        """Finalize every simulator, even if some fail to."""
        with ExitStack() as stack:
            while self.simulators:
                stack.callback(self.simulators.pop().finalize)


def _joined(values: dict[str, Json] | None, events: dict[str, Json]) -> dict[str, Json]:
    if not values:
        return events
    joined = values | events
    if len(joined) < len(values) + len(events):  # a user has connected a second source
        joined |= {attr: values[attr] | events[attr] for attr in values.keys() & events.keys()}
    return joined


class Cable:
    """All links from one stage to another that have the same delivery."""

    def __init__(self, source: Stage, target: Stage, delivery: Delivery, links: Sequence[Link]) -> None:
        self.source, self.target, self.delivery = source, target, delivery
        self.has_events = delivery in ("event", "reply")
        self.in_loop = any({source.name, target.name} <= set(loop) for loop in ORDER)
        self._links = [
            ((link.source.eid, link.output), (link.target.eid, link.input, ".".join(link.source)))
            for link in links
        ]
        self._ends: list[tuple[str, str, Json, str]] = []
        """For each value: its entity and output, and the dict and the key under which it is an input."""
        if not self.has_events:
            for output, (eid, attr, sender) in self._links:
                slot = target.values.setdefault(eid, {}).setdefault(attr, {})
                slot[sender] = {} if delivery == "earlier" else None
                self._ends.append((*output, slot, sender))
        self._sent: dict[int, object] = {}
        self._sent_at = -1

    def pack(self) -> Load:
        """What the source has to send after its last step."""
        outputs = self.source.outputs
        if not self.has_events:
            return [outputs[eid].get(attr) for eid, attr, _, _ in self._ends]
        # mosaik keeps only the last load that leaves a loop, so that must hold the events of all its turns.
        if self.in_loop or self._sent_at != self.source.time:
            self._sent, self._sent_at = {}, self.source.time
        for n, ((eid, attr), _) in enumerate(self._links):
            if attr in outputs[eid]:
                self._sent[n] = outputs[eid][attr]
        return list(self._sent.items())

    def unpack(self, load: Load) -> None:
        """Put a load among the target's inputs. An empty one changes nothing."""
        if not self.has_events:
            for (_, _, slot, sender), value in zip(self._ends, load, strict=False):
                slot[sender] = value
            return
        events = self.target.events
        for n, value in load:
            eid, attr, sender = self._links[n][1]
            events.setdefault(eid, {}).setdefault(attr, {})[sender] = value

    def carry(self) -> None:
        """`pack` and `unpack` in one, for an engine that has both ends at hand."""
        outputs = self.source.outputs
        if not self.has_events:
            for eid, attr, slot, sender in self._ends:
                slot[sender] = outputs[eid].get(attr)
            return
        events = self.target.events
        for (source, output), (eid, attr, sender) in self._links:
            if output in outputs[source]:
                events.setdefault(eid, {}).setdefault(attr, {})[sender] = outputs[source][output]


def lay_cables(links: Iterable[Link], stage_of: Mapping[str, Stage]) -> list[Link]:
    """Join the stages, which are given by simulator. Returns the links with an end that is in no stage."""
    bundles: dict[tuple[Stage, Stage, Delivery], list[Link]] = {}
    loose = []
    for link in links:
        source, target = stage_of.get(link.source.simulator), stage_of.get(link.target.simulator)
        if source and target:
            bundles.setdefault((source, target, link.delivery), []).append(link)
        else:
            loose.append(link)
    for (source, target, delivery), bundle in bundles.items():
        cable = Cable(source, target, delivery, bundle)
        source.outgoing.append(cable)
        target.incoming.append(cable)
    return loose
