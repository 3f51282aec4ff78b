"""The forecast and all controllers as one mosaik simulator, for a World with a plant of its own."""

from typing import Any

from ..controllers.agents.pool import AgentPool
from ..controllers.dispatch import Dispatcher
from ..controllers.manager import Manager
from ..controllers.planning.outlook import Outlook
from ..controllers.realtime import SETPOINTS
from ..core.errors import InputError, RunError
from ..core.links import Json
from ..models.site import FORMAT, Site
from ..simulators.base import Entity, Inputs, Stepper, describe, single
from ..simulators.forecast import Forecaster
from .loading import load
from .validation.external import require_leave

KEYS = ("grid", "components", "control", "weather", "forecast", "network", "allow_external")
MEASURED = ("soc", "temp_c", "on", "strayed_kwh")
"""The parts of a state that can be connected as scalars."""


class Link(Entity):
    """One component's measurements and set-points."""

    def __init__(self, name: str, state: Json) -> None:
        self.name, self.state, self.outputs = name, state, dict.fromkeys(SETPOINTS)

    def step(self, step: int, inputs: Inputs) -> None:
        self.state = self.state | single(inputs, ["state"], self.name).get("state", {})
        for key, value in single(inputs, MEASURED, self.name).items():
            if key not in self.state:
                raise RunError(f"the controller has no use for {self.name}.{key}")
            # A building's state begins with its first zone's air.
            self.state[key] = [value, *self.state[key][1:]] if isinstance(self.state[key], list) else value


class Controller(Entity):
    def __init__(self, site: Site) -> None:
        self._forecaster, self._site = Forecaster(site), Site.read(site.blind())
        schedule = site.control.schedule
        self._manager = None if schedule == "baseline" else Manager(schedule, plant_steps=1)
        self._pool, self._dispatcher = AgentPool(), Dispatcher(site.control)
        states = {name: part.initial_state() for name, part in site.components.items()}
        self.links = [Link(name, state) for name, state in (states | {"grid": {"strayed_kwh": 0.0}}).items()]

    def step(self, step: int, inputs: Inputs) -> None:
        self._forecaster.step(step, {})
        states = {link.name: link.state for link in self.links}
        outlook = Outlook(self._site, step, self._forecaster.outputs["forecast"], states)
        messages, warnings = self._manage(self._manager, outlook) if self._manager else ({}, [])
        given, expected = self._dispatcher.setpoints(outlook, messages), self._dispatcher.expected(step)
        for link in self.links:
            link.outputs = dict.fromkeys(SETPOINTS) | given.get(link.name, {})
            # What nothing measures is taken to have gone as planned.
            link.state = link.state | expected.get(link.name, {})
        self.outputs = {"warnings": [*warnings, *self._dispatcher.warnings]}

    def _manage(self, manager: Manager, outlook: Outlook) -> tuple[Json, list[str]]:
        conversation = manager.act(outlook, ())
        messages: Json = {}
        try:
            requests = next(conversation)
            while True:
                served = {name: self._pool.serve(name, own, outlook) for name, own in requests.items()}
                messages |= {name: own["plan"] for name, own in served.items() if "plan" in own}
                requests = conversation.send({name: own["answer"] for name, own in served.items()})
        except StopIteration as done:
            plan = {"schedule": done.value["plan"]} if "plan" in done.value else {}
            return messages | plan, done.value["rows"]["warnings"]["message"]


class Simulator(Stepper):
    model = "Controller"

    def models(self) -> Json:
        link = describe([], [*MEASURED, "state", *SETPOINTS]) | {"public": False}
        return {self.model: describe(KEYS, ["warnings"]), "Link": link}

    def create(self, num: int, model: str, **params: Any) -> Any:
        if num > 1 or self.entities:
            raise InputError("each Controller needs a simulator of its own")
        name, allowed = params.pop("name", "realtime"), params.pop("allow_external", False)
        shared = {"format": FORMAT, "seed": self.context.seed, "penalties": self.penalties.dump()}
        site = load(self.clock.dump() | shared | params).site
        require_leave(site, allowed)
        if site.control.step:
            raise InputError("control.step: start the Controller's simulator with that step instead")
        controller = Controller(site)
        # The links step first, so that the controller sees this step's inputs.
        self.entities = {link.name: link for link in controller.links}
        if name in self.entities:
            raise InputError(f"the Controller cannot have the name of its component {name!r}")
        self.entities[name] = controller
        children = [{"eid": link.name, "type": "Link"} for link in controller.links]
        return [{"eid": name, "type": model, "children": children}]
