"""How far a search goes: the gap at which it is done, and its limits on nodes and time."""

from dataclasses import dataclass
from math import inf
from time import perf_counter

from ...core.progress import PlanReporter

LEAST_SCALE = 0.01
"""A gap is relative to the objective, or to this if the objective is smaller."""


@dataclass(frozen=True)
class SearchLimits:
    """When a search stops, and which solver branches."""

    gap: float
    max_nodes: int
    solver: str | None = None
    deadline: float = inf
    """On the clock of `perf_counter`."""
    scale: float = LEAST_SCALE
    thorough: bool = True
    """Whether to branch on exclusive pairs too. Otherwise they are settled by diving alone."""

    reporter: PlanReporter | None = None

    @property
    def seconds_left(self) -> float:
        """Until the deadline, and never less than zero."""
        return max(self.deadline - perf_counter(), 0.0)

    def slack(self, objective: float) -> float:
        """The distance from a bound that is close enough."""
        return max(self.gap, 1e-9) * max(abs(objective), self.scale)

    def gap_of(self, objective: float, bound: float) -> float:
        """The distance from a bound, in the measure of `gap`."""
        return max(objective - bound, 0.0) / max(abs(objective), self.scale)

    def allowance(self, objective: float, bound: float) -> float:
        """What a solution may give up for other merits: a fifth of the slack, but never a gap that is met."""
        left = self.slack(objective) - (objective - bound)
        return min(self.slack(objective) / 5, left / 2 if left >= 0 else inf)

    def is_met(self, objective: float, bound: float) -> bool:
        """Whether a bound proves that an objective is within the gap."""
        return objective - bound <= self.slack(objective)
