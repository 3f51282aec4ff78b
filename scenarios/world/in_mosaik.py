"""Carries out a diagram in a mosaik World.

The cost of mosaik's scheduler grows with the links, and with the square of the number of simulators. So each
simulator in this process sits in a `Host`, and links between hosts travel in cables. One that runs elsewhere,
waits for something, or has an entry in the World's own configuration is started and connected as it is.
"""

from contextlib import nullcontext
from typing import Any

from mosaik.async_scenario import Entity
from mosaik.scenario import World
from mosaik.starters import PythonStarter
from mosaik_api_v3.types import CreateResult, InputData, Meta

from ...core.errors import InputError
from ...core.simulator import ClockedSimulator, describe
from ...models.site import Site
from ...mosaik_compat import async_world, mend_scheduler, next_id
from .diagram import ORDER, Delivery, Diagram, Member, Node
from .stages import Cable, Load, Stage, lay_cables
from .starting import elsewhere, start

CABLES = ".cables"
"""The entity at which a host's cables end. No component can have this name."""


class Host(ClockedSimulator):
    """A stage as one mosaik simulator, with the models and the entities of all the simulators in it."""

    def __init__(self, stage: Stage, attrs: dict[Cable, str]) -> None:
        """`attrs` has the attribute that stands for each cable."""
        super().__init__({})
        self._stage = stage
        self._incoming = {attrs[cable]: cable for cable in stage.incoming}
        self._outgoing = {attrs[cable]: cable for cable in stage.outgoing}

    def init(self, sid: str, time_resolution: float = 1.0, **settings: Any) -> Meta:
        """Start the stage's simulators."""
        self._stage.start(time_resolution)
        inbox, outbox = (
            [attr for attr, cable in cables.items() if cable.has_events]
            for cables in (self._incoming, self._outgoing)
        )
        models = {"Cables": describe([], [*self._incoming, *self._outgoing], inbox, outbox)}
        for simulator in self._stage.simulators:
            models |= simulator.meta["models"]
        self.meta["models"] = models
        return self.meta

    def create(self, num: int, model: str, **params: Any) -> list[CreateResult]:
        """One entity."""
        return [{"eid": CABLES, "type": model}] if model == "Cables" else self._stage.create(model, params)

    def step(self, time: int, inputs: InputData, max_advance: int) -> int | None:
        """Step the stage with what has come through its cables, and through any single links."""
        self._stage.events = {eid: dict(own) for eid, own in inputs.items() if eid != CABLES}
        for attr, sources in inputs.get(CABLES, {}).items():
            self._incoming[attr].unpack(*sources.values())
        self._stage.step(time)
        return self._stage.due

    def outputs_of(self, entity: str) -> Any:
        """An entity's outputs, or the load of each cable that has one."""
        if entity != CABLES:
            return self._stage.outputs[entity]
        loads: dict[str, Load] = {attr: cable.pack() for attr, cable in self._outgoing.items()}
        return {attr: load for attr, load in loads.items() if load}

    def finalize(self) -> None:
        """Finalize the stage's simulators."""
        self._stage.close()


def add_site(site: Site, diagram: Diagram, world: World, *, shared: bool) -> dict[str, Entity]:
    """Start and connect the simulators, and return the diagram's named entities.

    In a World that is `shared` with a user's simulators, each of ours has a host and a name of its own.
    """
    mend_scheduler()
    # mosaik offers these two settings only when a World is made.
    inner = async_world(world)
    if not inner.use_cache:
        # Without its cache, mosaik delivers an event again in every later step.
        raise InputError("a microgrid needs a World with mosaik's cache, which is the default")
    inner.max_loop_iterations = max(inner.max_loop_iterations, site.control.most_turns)
    with elsewhere(world, site.processes, _waits_s(site)):
        together: dict[str, list[Member]] = {}
        for member in diagram.members.values():
            if not member.waits and f"Microgrid{member.name}" not in (world.sim_config or {}):
                together.setdefault(member.name if shared else member.stage.title(), []).append(member)
        stages = {name: Stage(members) for name, members in together.items()}
        stage_of = {member.name: stages[name] for name, members in together.items() for member in members}
        loose = lay_cables(diagram.links, stage_of)
        cables = [cable for stage in stages.values() for cable in stage.outgoing]
        attrs = {cable: f"cable_{n}" for n, cable in enumerate(cables)}
        entities, ends = _start(world, diagram, stages, stage_of, attrs)
    for cable, attr in attrs.items():
        _connect(world, ends[cable.source], ends[cable.target], (attr, attr), cable.delivery, [])
    for source, output, target, attr, delivery, first in loose:
        ends_of_link = entities[source], entities[target]
        _connect(world, *ends_of_link, (output, attr), delivery, {} if first is None else first)
    return {name: entities[node] for name, node in diagram.named.items()}


def _waits_s(site: Site) -> dict[str, float]:
    """How long the pacer and each adapter may wait in one call, for the wall clock and for devices."""
    waits_s = {"MicrogridPacer": site.step / site.pace} if site.pace else {}
    for device in site.devices.values():
        name, own_s = f"Microgrid{device.adapter}", waits_s["MicrogridPacer"] + device.timeout
        waits_s[name] = max(waits_s.get(name, 0.0), own_s, device.give_up)
    return waits_s


def _start(
    world: World,
    diagram: Diagram,
    stages: dict[str, Stage],
    stage_of: dict[str, Stage],
    attrs: dict[Cable, str],
) -> tuple[dict[Node, Entity], dict[Stage, Entity]]:
    """Every entity of the diagram, and the one at which each stage's cables end."""
    entities: dict[Node, Entity] = {}
    hosts: dict[Stage, Any] = {}
    for loop in ORDER:
        with world.group() if len(loop) > 1 else nullcontext():
            for name, stage in stages.items():
                if stage.name in loop:
                    starter = PythonStarter(Host, args=(stage, attrs))
                    hosts[stage] = world.start(starter, next_id(world, f"Microgrid{name}"))
            for member in (member for member in diagram.members.values() if member.stage in loop):
                hosted = member.name in stage_of
                factory = (
                    hosts[stage_of[member.name]] if hosted else start(world, member.name, **member.settings)
                )
                for model, params in member.entities:
                    entity = getattr(factory, model)(**params)
                    entities |= {Node(member.name, own.eid): own for own in (entity, *entity.children)}
    return entities, {stage: host.Cables() for stage, host in hosts.items()}


def _connect(
    world: World, source: Entity, target: Entity, attrs: tuple[str, str], delivery: Delivery, first: object
) -> None:
    if delivery == "earlier":
        # One second reads the last step too, and mosaik drops initial data that lies further back.
        world.connect(source, target, attrs, time_shifted=1, initial_data={attrs[0]: first})
    else:
        world.connect(source, target, attrs, weak=delivery == "reply")
