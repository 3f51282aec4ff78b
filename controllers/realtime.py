"""The real-time simulator, which sends every set-point to the plant."""

from typing import Any

from ..core.links import Json
from ..models.grid.connection import GRID_SETPOINTS
from ..models.kinds import KINDS
from .dispatch import Dispatcher
from .planning.simulator import Controller, by_sender, describe

NAME = "realtime"
SETPOINTS = sorted({*GRID_SETPOINTS, *(attr for kind in KINDS.values() for attr in kind.setpoints)})


class Simulator(Controller):
    """The entity has one child for each component and one for the grid, which carry the set-points."""

    def __init__(self) -> None:
        main = describe(["forecast", "state"], inbox=["plan"], outbox=["rows"])
        super().__init__({"Realtime": main, "Setpoints": describe(SETPOINTS) | {"public": False}})

    def create(self, num: int, model: str, **params: Any) -> Any:
        self._dispatcher = Dispatcher(self.site.control)
        children = [{"eid": name, "type": "Setpoints"} for name in [*self.site.components, "grid"]]
        return [{"eid": NAME, "type": model, "children": children}]

    def decide(self, step: int, inputs: dict[str, Json]) -> dict[str, Json]:
        outlook, messages = self.outlook(step, inputs[NAME]), by_sender(inputs[NAME].get("plan", {}))
        given = self._dispatcher.setpoints(outlook, messages)
        outputs = {n: dict.fromkeys(SETPOINTS) | given.get(n, {}) for n in [*self.site.components, "grid"]}
        return outputs | {NAME: {"rows": {"warnings": {"message": self._dispatcher.warnings}}}}
