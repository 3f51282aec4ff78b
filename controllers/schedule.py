"""The manager's simulator, which talks to the agents in a same-time loop."""

from collections.abc import Collection
from typing import Any

from mosaik_api_v3.types import CreateResult, InputData

from ..core.links import Json
from ..core.simulator import by_sender, describe
from .agents.link import OverLink, Reply
from .manager import Manager, StepResult
from .planning.simulator import Controller

NAME = "schedule"


class Simulator(Controller):
    """The manager's end of the link, at which calls are written to JSON and replies are read from it."""

    def __init__(self) -> None:
        model = describe(["plant_steps"], ["forecast", "state"], ["answer"], ["requests", "plan", "rows"])
        super().__init__({"Schedule": model})
        self._step = -1
        self._conversation: OverLink[StepResult]
        self._awaited: Collection[str] = ()

    def create(self, num: int, model: str, **params: Any) -> list[CreateResult]:
        """The manager's entity. The plant takes `plant_steps` steps in each of the controllers'."""
        self._manager = Manager(self.site.control.schedule, params.get("plant_steps", 1))
        return [{"eid": NAME, "type": model}]

    def decide(self, step: int, inputs: InputData) -> dict[str, dict[str, Json]]:
        """The next `requests`, or once the manager is done with this step its `rows` and any new `plan`."""
        try:
            if step == self._step:
                replies = by_sender(inputs[NAME].get("answer", {}))
                calls = self._conversation.send({name: Reply.from_json(own) for name, own in replies.items()})
            else:
                # With no answer at all, mosaik does not wake the manager again until the next step.
                self._step = step
                self._conversation = self._manager.act(self.outlook(step, inputs[NAME]), self._awaited)
                calls = next(self._conversation)
        except StopIteration as done:
            self._awaited = ()
            result: StepResult = done.value
            plan = {"plan": result.directive.to_json()} if result.directive else {}
            return {NAME: {"rows": result.rows, **plan}}
        self._awaited = list(calls)
        return {NAME: {"requests": {name: call.to_json() for name, call in calls.items()}}}
