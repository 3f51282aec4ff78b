"""What runs and studies show while they work: a bar in a terminal or a notebook, and lines in a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from time import perf_counter

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from ..core.progress import Listener, PlanProgress

SHOWN_AFTER_S = 0.5
"""A plan that is quicker than this would only make the text flicker."""
LOGGED_EVERY_S = 15.0
DRAWN_EVERY_S = 0.2
"""Jupyter stops passing on the output of a kernel that sends too much."""

RunProgress = Callable[[float], None]
"""Is told the share of the run that is done."""
StudyProgress = Callable[[int, int], None]
"""Is told how many runs are finished, and of how many."""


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
def shown(errors: Console) -> Iterator[tuple[RunProgress, Listener]]:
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


def study_bar(errors: Console) -> Progress:
    """The bar of a study on a terminal, with its one task."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)
    bar.add_task("Running", total=None)
    return bar


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@contextmanager
def _notebook_bar() -> Iterator[Callable[[float, object], None]]:
    """Yields what moves the bar to a share, with a text. It is plain HTML, and so needs no widgets."""
    from IPython.display import display

    # The run's thread only updates it: a display that it made itself could land below another cell.
    handle, due = display({"text/plain": ""}, raw=True, display_id=True), 0.0

    def draw(done: float, status: object) -> None:
        nonlocal due
        if perf_counter() >= due or done == 1:
            due, text = perf_counter() + DRAWN_EVERY_S, f"{done:.0%} {status}"
            html = f'<progress value="{done:.3f}" max="1"></progress> {escape(text)}'
            handle.update({"text/plain": text, "text/html": html}, raw=True)

    try:
        yield draw
    finally:
        handle.update({"text/plain": "", "text/html": ""}, raw=True)


@contextmanager
def of_run(progress: RunProgress | bool | None) -> Iterator[tuple[RunProgress, Listener | None]]:
    """The callbacks for the argument `progress` of `run`."""
    if callable(progress):
        yield progress, None
    elif progress is not False and _in_notebook():
        status = Status()
        with _notebook_bar() as draw:

            def advance(done: float) -> None:
                status.done = done
                draw(done, status)

            def plan_goes_on(plan: PlanProgress) -> None:
                status.hear(plan)
                draw(status.done, status)

            yield advance, plan_goes_on
    elif progress:
        with shown(Console(stderr=True)) as callbacks:
            yield callbacks
    else:
        yield lambda done: None, None


@contextmanager
def of_study(progress: StudyProgress | bool | None) -> Iterator[StudyProgress]:
    """The callback for the argument `progress` of `compare`, `sweep` and `score`."""
    if callable(progress):
        yield progress
    elif progress is not False and _in_notebook():
        with _notebook_bar() as draw:
            yield lambda finished, runs: draw(finished / runs, f"({finished:,} of {runs:,} runs)")
    elif progress:
        with study_bar(Console(stderr=True)) as bar:
            yield lambda finished, runs: bar.update(bar.task_ids[0], completed=finished, total=runs)
    else:
        yield lambda finished, runs: None
