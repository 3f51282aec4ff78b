"""What the controllers' mosaik simulators share."""

from collections.abc import Sequence
from typing import Any

import mosaik_api_v3

from ...core.links import Json
from ...models.site import Site
from .outlook import Outlook


def describe(
    values: Sequence[str], inbox: Sequence[str] = (), outbox: Sequence[str] = (), params: Sequence[str] = ()
) -> Json:
    """A model's mosaik description. `inbox` and `outbox` carry events."""
    attrs = [*values, *inbox, *outbox]
    return {
        "public": True,
        "params": [*params],
        "attrs": attrs,
        "trigger": [*inbox],
        "non-persistent": [*outbox],
    }


class Controller(mosaik_api_v3.Simulator):
    """It starts with `site`, a scenario without its future, and learns the rest through its inputs."""

    def __init__(self, models: Json) -> None:
        # Hybrid, since mosaik 3.6 slows down with event-based simulators in a loop.
        meta: Any = {"type": "hybrid", "models": models}
        super().__init__(meta)  # type: ignore[no-untyped-call]
        self._outputs: dict[str, Json] = {}

    def init(self, sid: str, time_resolution: float = 1.0, **settings: Any) -> Any:
        self.site = Site.read(settings["site"])
        return self.meta

    def decide(self, step: int, inputs: dict[str, Json]) -> dict[str, Json]:
        """Each entity's outputs, from each entity's inputs."""
        raise NotImplementedError

    def step(self, time: int, inputs: Any, max_advance: int) -> int | None:
        # Even a controller with nothing to do steps, since mosaik caches all data since its last step.
        step = time // self.site.step_s
        self._outputs = self.decide(step, inputs)
        return (step + 1) * self.site.step_s if step + 1 < self.site.steps else None

    def get_data(self, outputs: Any) -> Any:
        ready = {name: self._outputs.get(name, {}) for name in outputs}
        return {
            name: {a: ready[name][a] for a in attrs if a in ready[name]} for name, attrs in outputs.items()
        }

    def outlook(self, step: int, inputs: Json) -> Outlook:
        (forecast,) = inputs["forecast"].values()
        return Outlook(self.site, step, forecast, by_sender(inputs.get("state", {})))


def by_sender(values: Json) -> Json:
    """An input's values by the name of the entity that sent each, in a fixed order."""
    return dict(sorted((source.partition(".")[2], value) for source, value in values.items()))
