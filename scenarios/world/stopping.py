"""Ends a run in order, so that every device gets its safe set-points and every process stops."""

import asyncio
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread, current_thread, main_thread

from mosaik.async_scenario import AsyncWorld

from ...core.interrupts import STOPS
from ...mosaik_compat import take_proxies
from ...simulators.adapters.hosting import cancel_other_tasks

PATIENCE_S = 2.0


@contextmanager
def terminable() -> Iterator[None]:
    """Meanwhile, SIGTERM and a closed terminal interrupt as Ctrl-C does, unless the program handles them."""
    taken = [n for n in STOPS if current_thread() is main_thread() and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def impatient() -> Iterator[None]:
    """Ctrl-C cancels this task, but only once a simulator yields. If one plans on and on, press it again."""
    task, left = asyncio.current_task(), Event()

    def watch() -> None:
        while task and not left.wait(PATIENCE_S / 4):
            if task.cancelling() and not left.wait(PATIENCE_S):
                signal.raise_signal(signal.SIGINT)
                return

    if current_thread() is main_thread():
        Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        left.set()


async def shut_down(world: AsyncWorld) -> list[BaseException]:
    """Stop every simulator, whatever becomes of the others, and return what went wrong."""
    # After a failure the other simulators are still waiting, and must not step once their files are closed.
    await cancel_other_tasks()
    proxies = take_proxies(world)
    await world.shutdown()  # type: ignore[no-untyped-call]
    outcomes = await asyncio.gather(*(proxy.stop() for proxy in proxies), return_exceptions=True)
    return [outcome for outcome in outcomes if isinstance(outcome, BaseException)]
