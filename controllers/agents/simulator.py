"""The agents' simulator: one entity an agent, answering the manager in a same-time loop."""

from typing import Any

from mosaik_api_v3.types import CreateResult, InputData

from ...core.links import Json
from ...core.simulator import describe
from ..planning.simulator import Controller
from .link import Call
from .pool import AgentPool

POOL = ".pool"
"""The entity that takes the forecast and the requests for all agents. No agent can have this name."""


class Simulator(Controller):
    """The agents' end of the link, at which calls are read from JSON and replies are written to it."""

    def __init__(self) -> None:
        pool = describe([], ["forecast"], inbox=["requests"])
        super().__init__({"Pool": pool, "Agent": describe([], ["state"], outbox=["answer", "plan"])})
        self._pool = AgentPool()
        self._names: list[str] = []

    def create(self, num: int, model: str, **params: Any) -> list[CreateResult]:
        """The pool's entity, or that of the agent with this `name`."""
        if model == "Agent":
            self._names.append(params["name"])
        return [{"eid": params["name"], "type": model}]

    def decide(self, step: int, inputs: InputData) -> dict[str, dict[str, Json]]:
        """An `answer` from each agent that was called, and a `plan` from each that has committed."""
        outputs: dict[str, dict[str, Json]] = {}
        for calls in inputs[POOL].get("requests", {}).values():
            for name in self._names:
                if name in calls:
                    outlook = self.outlook(step, inputs[POOL] | inputs.get(name, {}))
                    reply, orders = self._pool.serve(name, Call.from_json(calls[name]), outlook)
                    outputs[name] = {"answer": reply.to_json()}
                    if orders:
                        outputs[name]["plan"] = orders.to_json()
        return outputs
