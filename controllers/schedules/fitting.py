"""After the price rounds: the manager's own plan around the schedules that its agents have blended."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..formulation.master import Master
from ..milp.program import NOISE, PlanningError
from ..milp.search import Found, dive, search
from ..planning.ev.room import room_at_meter
from ..planning.messages import Conversation, ask
from ..planning.price_rounds import BringForward, Proposal
from ..planning.stopping import StoppingRules

Proposals = Mapping[str, Proposal]


@dataclass(frozen=True)
class Fitting:
    """Fits the manager's units to one proposal of each agent. A `mix` is the solution that led to those."""

    master: Master
    idle: Proposals
    stopping: StoppingRules
    bound: float

    def early(self, mix: Found, blended: Proposals) -> Conversation[tuple[Proposals, Found | None]]:
        """The blends with charging brought forward, unless that costs more, and the plan around them."""
        model, earlier = self.master.model, dict(blended)
        lots = [agent for agent in blended if agent.endswith(".ParkingAgent")]
        if lots and (room := room_at_meter(model.outlook, model.power_kw("grid", mix.solution.x), len(lots))):
            earlier |= yield from ask({agent: BringForward(blended[agent].id, *room) for agent in lots})
        moved = any(not np.allclose(earlier[agent].p_kw, blended[agent].p_kw, atol=NOISE) for agent in lots)
        found = self.around(mix, earlier) if moved else None
        if found and found.objective <= mix.objective + self.stopping.slack(mix.objective) / 100:
            return earlier, found
        plain = self.around(mix, blended)
        if found and (not plain or found.objective <= plain.objective + NOISE):
            return earlier, found
        return blended, plain

    def around(self, mix: Found, blended: Proposals) -> Found | None:
        """The manager's best plan with the agents held to their netted blends, if there is one."""
        master, stopping = self.master, self.stopping
        master.add(blended)
        with master.program.aside():
            master.keep_only(blended)
            commitment = mix.solution.x[master.program.integers]
            found = dive(master.program, commitment, mix.closed)
            if not found:
                # A blend that fills a limit can pass it by a rounding error. A trace of idling mends that.
                master.allow_trace(self.idle)
                found = dive(master.program, commitment, mix.closed)
            if not found or found.objective > mix.objective + stopping.slack(mix.objective) / 10:
                with suppress(PlanningError):
                    found = search(master.program, stopping, commitment).best
            return found and master.model.tidy(found, stopping.allowance(found.objective, self.bound))
