"""How far the plan that is being made has come, for whoever watches a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import isfinite
from time import perf_counter
from typing import NamedTuple


class PlanProgress(NamedTuple):
    """The state of a plan or a re-plan."""

    rounds: int
    """The price rounds so far."""
    gap: float | None
    """From its best objective so far to its bound, as a share. It is None until both are known."""
    seconds: float
    done: bool = False


Listener = Callable[[PlanProgress], None]
_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Meanwhile, tell this listener of the plans that are made in this thread."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


class PlanReporter:
    """Tells the listener of one plan, which begins when this is made."""

    def __init__(self) -> None:
        self._listener, self._began = _LISTENER.get(), perf_counter()
        self._rounds = 0
        self._gap: float | None = None
        self.tell()

    def round_ended(self, gap: float | None) -> None:
        """Count a round, after which the gap is this."""
        self._rounds, self._gap = self._rounds + 1, gap
        self.tell()

    def branched(self, gap: float) -> None:
        """Report the gap of a branch-and-bound search. Among rounds, it is that of one part alone."""
        if not self._rounds:
            self._gap = gap if isfinite(gap) else None
        self.tell()

    def tell(self, done: bool = False) -> None:
        """Report the state as it is."""
        if self._listener:
            self._listener(PlanProgress(self._rounds, self._gap, perf_counter() - self._began, done))


@contextmanager
def reported() -> Iterator[PlanReporter]:
    """Around the making of one plan."""
    yield (reporter := PlanReporter())
    reporter.tell(done=True)
