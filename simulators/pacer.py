"""The pacer, which holds each step until the wall clock reaches it, and records how late it was.

It steps once a step's set-points are decided, so the time for that counts as lateness. The clock starts with
the first set-points, unless the run starts `now`: then each step is due at its own time. A late run
catches up, and skips nothing.
"""

import asyncio
from time import monotonic
from time import time as unix_time

from mosaik_api_v3.types import InputData, ModelDescription

from ..core.cells import warning_rows
from ..core.links import Json
from ..core.simulator import Awaiting, Inputs, describe
from .base import Entity, Stepper

LOADING_S = 30.0
"""A scenario whose first step ended longer ago than this was not loaded for this moment."""


class Pacer(Entity):
    """Measures each step against the wall clock."""

    def __init__(self, wall_step_s: float, began: float | None) -> None:
        """`began` is the moment on the monotonic clock at which the first step was due, if that is fixed."""
        self._wall_step_s, self._began = wall_step_s, began

    def early_s(self, step: int) -> float:
        """The seconds until a step is due, which are negative once it is late."""
        self._began = monotonic() if self._began is None else self._began
        return self._began + step * self._wall_step_s - monotonic()

    def step(self, step: int, inputs: Inputs) -> None:
        """Record the lateness, and tell devices how much of the step is left."""
        lateness_s = max(-self.early_s(step), 0.0)
        is_late = lateness_s > self._wall_step_s
        late = ["the run was more than a step behind the wall clock"] if is_late else []
        self.outputs = {
            "left_s": max(self._wall_step_s - lateness_s, 0.0),
            "rows": {"pacing": {"lateness_s": [round(lateness_s, 6)]}, **warning_rows(late)},
        }


class Simulator(Stepper):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridPacer`."""

    model = "Pacer"

    def description(self) -> ModelDescription:
        """It is woken by `decided`, and gives `left_s`."""
        return describe(["speed", "is_live"], ["left_s"], inbox=["decided"], outbox=["rows"])

    def entity(self, name: str, params: Json) -> Entity:
        """The pacer for this `speed`."""
        speed, ago_s = params.get("speed", 1.0), unix_time() - self.clock.start_unix
        is_present = params.get("is_live") and speed == 1 and 0 <= ago_s <= self.clock.step + LOADING_S
        self._pacer = Pacer(self.clock.step / speed, monotonic() - ago_s if is_present else None)
        return self._pacer

    def step(self, time: int, inputs: InputData, max_advance: int) -> Awaiting[int | None]:  # type: ignore[override]
        """Wait until the step is due, without holding up other simulators."""
        yield asyncio.sleep(self._pacer.early_s(time // self.clock.step_s))
        return super().step(time, inputs, max_advance)
