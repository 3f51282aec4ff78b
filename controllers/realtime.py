"""The real-time simulator, which sends every set-point to the plant."""

from collections.abc import Mapping
from typing import Any

from mosaik_api_v3.types import CreateResult, InputData

from ..core.cells import warning_rows
from ..core.simulator import by_sender, describe
from ..models.common.setpoints import Setpoints
from ..models.grid.connection import GRID_SETPOINTS
from ..models.kinds import KINDS
from .dispatch import Dispatcher
from .planning.plan import Directive, Orders
from .planning.simulator import Controller

NAME = "realtime"
SETPOINTS = sorted({*GRID_SETPOINTS, *(attr for kind in KINDS.values() for attr in kind.setpoints)})
_NONE = dict.fromkeys(SETPOINTS)


class Simulator(Controller):
    """The entity has one child for each component and one for the grid, which carry the set-points."""

    def __init__(self) -> None:
        main = describe([], ["forecast", "state", "actions"], inbox=["plan"], outbox=["rows"])
        super().__init__({"Realtime": main, "Setpoints": describe([], SETPOINTS) | {"public": False}})

    def create(self, num: int, model: str, **params: Any) -> list[CreateResult]:
        """The real-time layer's entity, with its children."""
        self._dispatcher = Dispatcher(self.site)
        children: list[CreateResult] = [
            {"eid": name, "type": "Setpoints"} for name in [*self.site.components, "grid"]
        ]
        return [{"eid": NAME, "type": model, "children": children}]

    def decide(self, step: int, inputs: InputData) -> dict[str, Mapping[str, object]]:
        """Every set-point of every child, which is None where there is none."""
        plans = by_sender(inputs[NAME].get("plan", {}))
        directive = Directive.from_json(plans.pop("schedule")) if "schedule" in plans else None
        committed = {agent: Orders.from_json(own) for agent, own in plans.items()}
        actions = next(iter(inputs[NAME].get("actions", {}).values()), None)
        given = self._dispatcher.setpoints(self.outlook(step, inputs[NAME]), directive, committed, actions)
        outputs = {name: every_setpoint(given.get(name, {})) for name in [*self.site.components, "grid"]}
        return {**outputs, NAME: {"rows": warning_rows(self._dispatcher.warnings)}}


def every_setpoint(given: Setpoints) -> dict[str, object]:
    """The set-points as they cross the link, with None in the place of each that is not given."""
    return {**_NONE, **given}
