"""A building's own MPC in the paper's negotiation. Beside an agent's other requests it answers:

- `request`, with `request_kw` for the next steps and an `incentive`: the `change_kw` that suits it best.
- `propose`: the same, drawn with a `weight` towards a `change_kw` of its own and `others_kw` of the rest.
- `reveal`: its whole problem, which only the pooled reference asks for.
- `adopt`, with a `change_kw`: its best schedule with just that change.

    cost = discomfort + tracking + price × p − incentive × sign(request) × change
    p = held + change,   change and change + others each between 0 and the request
"""

from functools import partial

import numpy as np
from scipy import sparse

from ...core.arrays import Array
from ...core.links import Json
from ...models.components.building.building import Building
from ..agents.block import BlockAgent
from ..blocks import zones
from ..milp.program import matrix_of
from ..planning.outlook import Outlook
from .quadratic import Problem, Solver


class User(BlockAgent):
    def __init__(self, building: Building, outlook: Outlook) -> None:
        super().__init__(partial(zones.block, building=building, outlook=outlook), outlook)
        self._tariff = outlook.buy_per_kwh
        # Taken before any tangent is added to the program.
        self._own = self._program.quadratic(), self._program.highs.getLp()

    def answer(self, request: Json) -> Json:
        match request["ask"]:
            case "open":
                answer = super().answer(request)
                self._held_kw = np.array(answer.get("held", answer)["p_kw"][0])
                return answer
            case "request":
                self._count = len(request["request_kw"])
                self._problem = self._facing(np.array(request["request_kw"]), request["incentive"])
                self._solver = Solver(self._problem)
                return self._proposal(0.0, np.zeros(2 * self._count))
            case "propose":
                return self._proposal(request["weight"], np.r_[request["change_kw"], request["others_kw"]])
            case "reveal":
                return self._problem.dump()
            case "adopt":
                return self._adopted(np.array(request["change_kw"]))
        return super().answer(request)

    def _facing(self, request_kw: Array, incentive: float) -> Problem:
        """Its variables are the block's, then the change, then that of the others."""
        ((squared, linear), lp), count, steps = self._own, len(request_kw), len(self._tariff)
        power, one = self._power[:steps], sparse.eye_array(count)
        linear = linear + self._hours * self._tariff @ power
        earned = self._hours * incentive * np.sign(request_kw)
        least_kw, most_kw = np.minimum(request_kw, 0), np.maximum(request_kw, 0)
        held_kw = (self._held_kw - self._base_kw)[:count]
        rows = [
            [matrix_of(lp), None, None],
            [sparse.eye_array(len(linear)), None, None],
            [power[:count], -one, None],
            [None, one, one],
            [None, one, None],
        ]
        return Problem(
            np.r_[squared, np.zeros(2 * count)],
            np.r_[linear, -earned, np.zeros(count)],
            sparse.block_array(rows),
            np.r_[lp.row_lower_, lp.col_lower_, held_kw, least_kw, least_kw],
            np.r_[lp.row_upper_, lp.col_upper_, held_kw, most_kw, most_kw],
        )

    def _proposal(self, weight: float, target_kw: Array) -> Json:
        squared, linear, shared = self._problem.squared.copy(), self._problem.linear.copy(), 2 * self._count
        squared[-shared:] = weight
        linear[-shared:] -= 2 * weight * target_kw
        change_kw, others_kw = self._solver.solve(squared, linear)[-shared:].reshape(2, -1)
        return {"change_kw": change_kw.tolist(), "others_kw": others_kw.tolist()}

    def _adopted(self, change_kw: Array) -> Json:
        """The change is held by a steep price, since rounding may have put it just out of reach."""
        squared, linear = self._problem.squared.copy(), self._problem.linear.copy()
        own, steep = slice(-2 * self._count, -self._count), 1e3 / max(np.abs(self._held_kw).max(), 1e-3)
        squared[own], linear[own] = steep, -2 * steep * change_kw
        x = self._solver.solve(squared, linear)
        inner = self.netted(np.clip(x[: -2 * self._count], self._program.lower, self._program.upper))
        return self._offer(inner) | {"net_cost": self._problem.cost(x)}
