"""The pacer, which holds each step until the wall clock reaches it, and records how late it was.

It steps once a step's set-points are decided, so the time for that counts as lateness. The clock starts with
the first set-points. A late run catches up, and skips nothing.
"""

import asyncio
from collections.abc import Generator
from time import monotonic
from typing import Any

from ..core.links import Json
from .base import Entity, Inputs, Stepper, describe


class Pacer(Entity):
    def __init__(self, wall_step_s: float) -> None:
        self._wall_step_s = wall_step_s
        self._began: float | None = None

    def early_s(self, step: int) -> float:
        self._began = monotonic() if self._began is None else self._began
        return self._began + step * self._wall_step_s - monotonic()

    def step(self, step: int, inputs: Inputs) -> None:
        lateness_s = max(-self.early_s(step), 0.0)
        late = ["the run was more than a step behind the wall clock"] * (lateness_s > self._wall_step_s)
        self.outputs = {
            "left_s": max(self._wall_step_s - lateness_s, 0.0),
            "rows": {"pacing": {"lateness_s": [round(lateness_s, 6)]}, "warnings": {"message": late}},
        }


class Simulator(Stepper):
    model = "Pacer"

    def description(self) -> Json:
        return describe(["speed"], ["left_s"], inbox=["decided"], outbox=["rows"])

    def entity(self, name: str, params: Json) -> Entity:
        self._pacer = Pacer(self.clock.step / params.get("speed", 1.0))
        return self._pacer

    def step(self, time: int, inputs: Any, max_advance: int) -> Generator[Any, Any, Any]:  # type: ignore[override]
        yield asyncio.sleep(self._pacer.early_s(time // self.clock.step_s))
        return super().step(time, inputs, max_advance)
