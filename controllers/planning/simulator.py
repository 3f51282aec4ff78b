"""What the controllers' mosaik simulators share."""

from collections.abc import Mapping
from typing import Any

from mosaik_api_v3.types import InputData, Meta

from ...core.simulator import ClockedSimulator, Inputs, by_sender
from ...models.site import Site
from .outlook import Outlook


class Controller(ClockedSimulator):
    """It starts with `site`, a scenario without its future, and learns the rest through its inputs."""

    _outputs: Mapping[str, Mapping[str, object]] = {}

    def init(self, sid: str, time_resolution: float = 1.0, **settings: Any) -> Meta:
        """Takes the `site` that `Site.blind` gives."""
        self.clock = self.site = Site.read(settings["site"])
        return self.meta

    def decide(self, step: int, inputs: InputData) -> Mapping[str, Mapping[str, object]]:
        """Each entity's outputs, from each entity's inputs."""
        raise NotImplementedError

    def step(self, time: int, inputs: InputData, max_advance: int) -> int | None:
        """Even a controller with nothing to do steps, since mosaik caches all data since its last step."""
        step = time // self.site.step_s
        self._outputs = self.decide(step, inputs)
        return self.after(step)

    def outputs_of(self, entity: str) -> Mapping[str, object]:
        """What `decide` last gave for that entity."""
        return self._outputs.get(entity, {})

    def outlook(self, step: int, inputs: Inputs) -> Outlook:
        """What one entity knows from its inputs: the forecast, and the states that it measures."""
        (forecast,) = inputs["forecast"].values()
        return Outlook(self.site, step, forecast, by_sender(inputs.get("state", {})))
