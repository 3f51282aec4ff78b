"""When to stop planning."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from time import perf_counter

from ...models.control.settings import Control

LEAST_SCALE = 0.01
"""A gap is relative to the objective, or to this if the objective is smaller."""


@dataclass(frozen=True)
class StoppingRules:
    gap: float
    max_nodes: int
    max_rounds: int
    solver: str | None = None
    deadline: float = inf
    scale: float = LEAST_SCALE
    thorough: bool = True
    """Whether to branch on exclusive pairs too. Otherwise they are settled by diving alone."""

    @classmethod
    def of(cls, control: Control) -> StoppingRules:
        """Starts the clock of `control.time_limit`."""
        deadline = perf_counter() + (control.time_limit or inf)
        return cls(control.target_gap, control.max_nodes, control.max_rounds, control.solver, deadline)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - perf_counter(), 0.0)

    def slack(self, objective: float) -> float:
        """The distance from a bound that is close enough."""
        return max(self.gap, 1e-9) * max(abs(objective), self.scale)

    def is_met(self, objective: float, bound: float) -> bool:
        return objective - bound <= self.slack(objective)
