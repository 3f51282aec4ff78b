"""What `run` shows while it works: a bar on a terminal, and in a log a line now and then in a long plan."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ..core.progress import Listener, PlanProgress

SHOWN_AFTER_S = 0.5
"""A plan that is quicker than this would only make the text flicker."""
LOGGED_EVERY_S = 15.0


class Status:
    """What the run is doing. Its text is asked for whenever the bar is drawn, so its seconds keep running."""

    def __init__(self) -> None:
        self.done = 0.0
        self._plan: PlanProgress | None = None
        self._began = 0.0

    def hear(self, plan: PlanProgress) -> None:
        """Take up the state of the plan that is being made."""
        self._plan, self._began = None if plan.done else plan, perf_counter() - plan.seconds

    def __str__(self) -> str:
        plan, seconds = self._plan, perf_counter() - self._began
        if not plan or seconds < SHOWN_AFTER_S:
            return "Running" if self.done < 1 else "Auditing and writing the results"
        rounds = f"round {plan.rounds}, " if plan.rounds else ""
        gap = "no gap proved yet" if plan.gap is None else f"gap {plan.gap:.2%}"
        return f"Planning: {rounds}{gap}, {seconds:.0f} s"


@contextmanager
def shown(errors: Console) -> Iterator[tuple[Callable[[float], None], Listener]]:
    """Yields the callbacks for the share of the run that is done, and for its plans."""
    status, logged_s = Status(), 0.0
    columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.fields[status]}"))
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("", total=1.0, status=status)

        def advance(done: float) -> None:
            status.done = done
            bar.update(task, completed=done)

        def plan_goes_on(plan: PlanProgress) -> None:
            nonlocal logged_s
            status.hear(plan)
            if plan.done:
                logged_s = 0.0
            elif not errors.is_terminal and plan.seconds >= logged_s + LOGGED_EVERY_S:
                logged_s = plan.seconds
                errors.print(f"At {status.done:.0%} of the run. {status}")

        yield advance, plan_goes_on
