"""Holds back Ctrl-C and its like, for work that must not be cut at just any point."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread

STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def held_back() -> Iterator[list[int]]:
    """Gives the signals that have come meanwhile. They reach their Python handlers on leaving."""
    caught: list[int] = []
    handled = [n for n in STOPS if current_thread() is main_thread() and callable(signal.getsignal(n))]
    handlers = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in handled}
    try:
        yield caught
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in caught:
            signal.raise_signal(number)
