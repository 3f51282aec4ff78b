"""The manager's simulator, which talks to the agents in a same-time loop."""

from collections.abc import Collection
from typing import Any

from ..core.links import Json
from .manager import Manager
from .planning.methods import Conversation
from .planning.simulator import Controller, by_sender, describe

NAME = "schedule"


class Simulator(Controller):
    def __init__(self) -> None:
        model = describe(
            ["forecast", "state"], ["answer"], ["requests", "plan", "rows"], params=["plant_steps"]
        )
        super().__init__({"Schedule": model})
        self._step = -1
        self._conversation: Conversation[Json]
        self._awaited: Collection[str] = ()

    def create(self, num: int, model: str, **params: Any) -> Any:
        self._manager = Manager(self.site.control.schedule, params.get("plant_steps", 1))
        return [{"eid": NAME, "type": model}]

    def decide(self, step: int, inputs: dict[str, Json]) -> dict[str, Json]:
        try:
            if step == self._step:
                requests = self._conversation.send(by_sender(inputs[NAME].get("answer", {})))
            else:
                # With no answer at all, mosaik does not wake the manager again until the next step.
                self._step, self._conversation = (
                    step,
                    self._manager.act(self.outlook(step, inputs[NAME]), self._awaited),
                )
                requests = next(self._conversation)
        except StopIteration as done:
            self._awaited = ()
            return {NAME: done.value}
        self._awaited = list(requests)
        return {NAME: {"requests": requests}}
