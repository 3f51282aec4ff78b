"""The agents' simulator: one entity an agent, answering the manager in a same-time loop."""

from typing import Any

from ...core.links import Json
from ..planning.simulator import Controller, describe
from .pool import AgentPool


class Simulator(Controller):
    def __init__(self) -> None:
        model = describe(
            ["forecast", "state"], inbox=["requests"], outbox=["answer", "plan"], params=["name"]
        )
        super().__init__({"Agent": model})
        self._pool = AgentPool()

    def create(self, num: int, model: str, **params: Any) -> Any:
        return [{"eid": params["name"], "type": model}]

    def decide(self, step: int, inputs: dict[str, Json]) -> dict[str, Json]:
        outputs: dict[str, Json] = {}
        for name, own in inputs.items():
            for requests in own.get("requests", {}).values():
                if name in requests:
                    outputs[name] = self._pool.serve(name, requests[name], self.outlook(step, own))
        return outputs
