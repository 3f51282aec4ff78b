"""The agents' simulator: one entity an agent, answering the manager in a same-time loop."""

from typing import Any

from mosaik_api_v3.types import CreateResult, InputData

from ...core.links import Json
from ...core.simulator import describe
from ..planning.simulator import Controller
from .link import Call
from .pool import AgentPool


class Simulator(Controller):
    """The agents' end of the link, at which calls are read from JSON and replies are written to it."""

    def __init__(self) -> None:
        super().__init__({"Agent": describe([], ["forecast", "state"], ["requests"], ["answer", "plan"])})
        self._pool = AgentPool()

    def create(self, num: int, model: str, **params: Any) -> list[CreateResult]:
        """The entity of the agent with this `name`."""
        return [{"eid": params["name"], "type": model}]

    def decide(self, step: int, inputs: InputData) -> dict[str, dict[str, Json]]:
        """An `answer` from each agent that was called, and a `plan` from each that has committed."""
        outputs: dict[str, dict[str, Json]] = {}
        for name, own in inputs.items():
            for calls in own.get("requests", {}).values():
                if name in calls:
                    reply, orders = self._pool.serve(
                        name, Call.from_json(calls[name]), self.outlook(step, own)
                    )
                    outputs[name] = {"answer": reply.to_json()} | (
                        {"plan": orders.to_json()} if orders else {}
                    )
        return outputs
