"""The manager's link to its agents during one plan. It copes with those that fail or fall silent."""

from collections.abc import Collection, Mapping
from math import inf
from time import perf_counter

from ...core.links import Json
from ..milp.program import PlanningError
from ..planning.methods import Answers, Conversation
from ..planning.outlook import Outlook
from ..planning.plan import Hints
from .held import HeldAgent


class AgentLink:
    def __init__(
        self,
        outlook: Outlook,
        method: str,
        hints: Hints | None = None,
        seconds: float | None = None,
        silent: Collection[str] = (),
    ) -> None:
        """Agents that are known to be `silent` are not asked. After `seconds`, planning is given up."""
        self._outlook, self._hints, self._silent = outlook, hints, silent
        self._header = {"method": method, "day_ahead": outlook.promise is None}
        self._ends = perf_counter() + (seconds or inf)
        self.stand_ins: dict[str, HeldAgent] = {}
        self.committed: set[str] = set()

    def relay(self, requests: Mapping[str, Json]) -> Conversation[Answers]:
        self.keep_time()
        sent = {
            name: request | self._header
            for name, request in requests.items()
            if name not in self.stand_ins and name not in self._silent
        }
        answers = dict((yield sent)) if sent else {}
        for name, request in requests.items():
            if name not in answers:
                answers[name] = self._stand_in(name, request).answer(request | {"earlier": None})
            elif "error" in answers[name]:
                raise PlanningError(f"{name}: {answers[name]['error']}")
            elif answers[name].get("committed"):
                self.committed.add(name)
        return {name: answers[name] for name in sorted(requests)}

    def keep_time(self) -> None:
        if perf_counter() > self._ends:
            raise PlanningError("it overran control.mpc.deadline")

    def _stand_in(self, name: str, request: Json) -> HeldAgent:
        if name not in self.stand_ins:
            if request["ask"] != "open" or not self._hints or name not in self._hints.agreed:
                raise PlanningError(f"{name} did not answer")
            agreed, outlook = self._hints.agreed[name], self._outlook
            p_kw = agreed["p_kw"][:, outlook.step - self._hints.first :]
            self.stand_ins[name] = HeldAgent(p_kw, agreed["carriers"], outlook)
        return self.stand_ins[name]
