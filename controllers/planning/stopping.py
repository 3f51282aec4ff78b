"""The stopping rules of one plan, from a scenario's `control`."""

from dataclasses import dataclass, field
from math import inf, isfinite
from time import perf_counter
from typing import Self

from ...core.progress import PlanReporter
from ...models.control.settings import Control
from ..milp.limits import SearchLimits


@dataclass(frozen=True)
class StoppingRules(SearchLimits):
    """The limits of each search, and the most rounds that the manager holds with its agents."""

    max_rounds: int = field(kw_only=True)

    def report(self, objective: float, bound: float | None) -> None:
        """Tell whoever watches the run that a round has ended so."""
        if self.reporter:
            known = bound is not None and isfinite(objective - bound)
            self.reporter.round_ended(self.gap_of(objective, bound or 0.0) if known else None)

    @classmethod
    def of(cls, control: Control, reporter: PlanReporter | None = None) -> Self:
        """The rules for a plan that begins now: this starts the clock of `control.time_limit`."""
        deadline = perf_counter() + (control.time_limit or inf)
        return cls(
            control.target_gap,
            control.max_nodes,
            control.solver,
            deadline,
            reporter=reporter,
            max_rounds=control.max_rounds,
        )
