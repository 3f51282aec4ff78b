"""How far the plan that is being made has come, and whether it advances at all, for whoever watches a run."""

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
_LISTENERS: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=())
_UNSCOPED: list[Callable[[], None]] = []
_OBSERVERS: ContextVar[list[Callable[[], None]]] = ContextVar("observers", default=_UNSCOPED)


@contextmanager
def listening(*listeners: Listener | None) -> Iterator[None]:
    """Around one run: tell these listeners of its plans, and keep its observers apart from others'."""
    tokens = _LISTENERS.set(tuple(filter(None, listeners))), _OBSERVERS.set([])
    try:
        yield
    finally:
        _LISTENERS.reset(tokens[0])
        _OBSERVERS.reset(tokens[1])


@contextmanager
def observing(observer: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, call this whenever a solve advances. That is how a long solve is told from a stall."""
    observers = _OBSERVERS.get()
    observers.append(observer)
    try:
        yield
    finally:
        observers.remove(observer)


def is_observed() -> bool:
    """Whether it is worth a solver's time to call `advanced` at each iteration."""
    return bool(_OBSERVERS.get())


def advanced() -> None:
    """Tell the observers that a solve has made progress."""
    for observer in _OBSERVERS.get():
        observer()


class PlanReporter:
    """Tells the listeners of one plan, which begins when this is made."""

    def __init__(self) -> None:
        self._listeners, self._began = _LISTENERS.get(), perf_counter()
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
        advanced()
        for listener in self._listeners:
            listener(PlanProgress(self._rounds, self._gap, perf_counter() - self._began, done))


@contextmanager
def reported() -> Iterator[PlanReporter]:
    """Around the making of one plan."""
    yield (reporter := PlanReporter())
    reporter.tell(done=True)
