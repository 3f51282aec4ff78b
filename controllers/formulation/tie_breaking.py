"""The second stage of a plan: of those that cost the same, take the one that best survives a wrong forecast.

It is a solve of its own, since weights in the first one would falsify the bound.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ..blocks.interface import Interface
from ..milp.linear import indices_of
from ..milp.program import NOISE, PlanningError, Program
from ..milp.search import Found, dive
from ..planning.outlook import Outlook

WASTE_PRICE = 1e-5
"""Of a weight of one, where waste is all that is weighed. The published methods break no other ties."""
SHARES = (1e-3, 1e-5)
"""A weight of one counts as this share of a usual price. The second is tried if the first costs too much."""
MAGNIFIED = 1e-2
"""Costs are scaled until a weight of one counts this much, or the solver would overlook the finer weights."""


class TieBreak:
    """The weights of a site's blocks on the columns of their program."""

    def __init__(self, program: Program, interfaces: Iterable[Interface], outlook: Outlook) -> None:
        self._program, self._weights, own = program, np.zeros(len(program.cost)), list(interfaces)
        self._wasted = indices_of(variable for interface in own for variable in interface.wasted)
        np.add.at(self._weights, self._wasted, 1.0)  # one that is listed twice weighs twice
        self._weights[indices_of(variable for interface in own for variable in interface.cycled)] += 1
        robust = [pair for interface in own for pair in interface.tie_breaks if outlook.view != "horizon"]
        for variable, weights in robust:
            self._weights[variable.indices] += weights
        self._only_waste = not robust
        self._per_kw = outlook.usual_per_kwh * outlook.hours

    def __call__(self, found: Found, allowance: float = 0.0) -> Found:
        """A plan with less weight that costs at most `allowance` more, or else the one that was found."""
        if self._only_waste:
            wastes = found.solution.x[self._wasted].max(initial=0) >= NOISE
            tidier = self._solved(found, WASTE_PRICE, 1.0) if wastes else None
            same_cost = tidier and tidier.objective <= found.objective + NOISE * (1 + abs(found.objective))
            return tidier if tidier and same_cost else found
        most = found.objective + allowance + NOISE * (1 + abs(found.objective)) / 100
        for share in SHARES:
            better = self._solved(found, price := share * self._per_kw, min(MAGNIFIED / price, 1e4))
            if better and better.objective <= most:
                return better
        return found

    def _solved(self, found: Found, price: float, scale: float) -> Found | None:
        program = self._program
        true: Array = program.cost.copy()
        weighed = true + price * np.pad(self._weights, (0, len(true) - len(self._weights)))
        other = None
        # If this solve goes wrong, the plan of the first stage is as cheap, and has been checked.
        with program.temporarily(), suppress(PlanningError):
            program.set_costs(np.arange(len(true)), scale * weighed)
            other = dive(program, found.solution.x[program.integers], found.closed)
        if other is None:
            return None
        return replace(other, objective=other.objective + float((true - scale * weighed) @ other.solution.x))
