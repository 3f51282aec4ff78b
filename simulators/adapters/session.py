"""The contact with one device. A thread of its own keeps it up, whatever a solve or another device takes."""

import asyncio
import atexit
import signal
import sys
from concurrent.futures import Future
from threading import Event, Thread, current_thread, main_thread
from time import monotonic
from typing import Protocol

from ...core.errors import RunError
from ...models.components.component import Component
from ...models.external.devices import Hardware
from ...models.external.signals import HEARTBEAT, STEP, SignalValues, readings_of
from .adapter import Report
from .samples import Samples

POLL_S = 0.02
RETRY_S = 0.1
BEATS = 30_000
"""The heartbeat starts again here, so that it fits any register."""


class Link(Protocol):
    """A protocol. It deals in the device's units, connects when it must, and fails with `OSError`."""

    def write(self, values: SignalValues, last: bool = False) -> None:
        """Send these values. The `last` ones are the safe set-points, and deserve every effort."""

    def read(self, wait_s: float) -> SignalValues:
        """What has come since the last call, or does meanwhile. NaN stands for what is no number."""

    def discard(self) -> None:
        """Forget what has come."""

    def close(self) -> None:
        """Drop the connection."""


class Session:
    """The `Counterpart` for a device. It repeats set-points, gathers readings, and leaves the device safe."""

    def __init__(self, part: Component, device: Hardware, link: Link, safe: SignalValues, where: str) -> None:
        self._name, self._where = part.name, where
        self._device, self._link, self._safe = device, link, safe
        self._limits = {key: part.signals().plausible(device, key) for key in readings_of(device)}
        self._samples = Samples(device, self._limits, 0, None)
        self._job: tuple[Samples, SignalValues, float, Future[None]] | None = None
        self._thread = Thread(target=self._keep_up, name=f"device {part.name}", daemon=True)
        self._wake, self._closing = Event(), Event()
        self._beat = 0
        self._answering = True
        self._problem = ""
        self._lost = self._unsafe = ""

    async def open(self) -> Report:
        """Send the safe set-points, and fail unless the device takes them and gives every reading."""
        self._delivered_at = monotonic()
        atexit.register(self.close)
        if current_thread() is main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))  # so that atexit runs
        report = await self._turn(0, self._safe, 0.0)
        if not self._samples.delivered or len(report.measured()) < len(self._limits):
            raise RunError(self._complaint(self._samples.complaint() or "takes no set-points"))
        return report

    async def exchange(self, step: int, orders: SignalValues, left_s: float) -> Report:
        """Hold these set-points until the step ends on the wall clock, and report what was read."""
        return await self._turn(step + 1, orders, left_s)

    def _patience_s(self) -> float:
        """A silent device is hardly waited for until it stirs, so that the others keep their pace."""
        if not self._samples.number:
            return self._device.give_up
        return self._device.timeout if self._answering else min(self._device.timeout, RETRY_S / 2)

    async def _turn(self, number: int, orders: SignalValues, left_s: float) -> Report:
        ends_at, done = monotonic() + left_s, Future[None]()
        self._samples = Samples(self._device, self._limits, number, self._samples if number else None)
        self._job = (self._samples, orders, ends_at, done)
        self._wake.set()
        if not number:
            self._thread.start()
        waiting = asyncio.wrap_future(done)
        while not (done.done() or self._lost) and (wait_s := ends_at + self._patience_s() - monotonic()) > 0:
            await asyncio.wait([waiting], timeout=min(wait_s, 0.25))
        if self._lost:
            raise RunError(self._lost)
        self._answering = done.done()
        return self._samples.report()

    def _complaint(self, what: str) -> str:
        return f"{self._name}: {self._where} {what}" + (f" ({self._problem})" if self._problem else "")

    def _keep_up(self) -> None:
        repeat_at = 0.0
        try:
            while not self._closing.is_set():
                self._wake.clear()
                assert self._job
                samples, orders, ends_at, done = self._job
                began = monotonic()
                due = began >= ends_at and not done.done()
                repeat = began >= repeat_at or not samples.delivered
                repeat_at = began + self._device.every if repeat else repeat_at
                worked = self._poll(samples, orders, repeat, due)
                if due and worked and samples.complete():
                    self._answering = True
                    done.set_result(None)
                next_at = repeat_at
                if not done.done() and began < ends_at + self._device.give_up:
                    next_at = min(next_at, max(ends_at, began + POLL_S * due))
                self._wake.wait((next_at if worked else min(repeat_at, began + RETRY_S)) - monotonic())
        except Exception as error:
            self._lost = self._complaint(f"cannot be driven: {error!r}")
        finally:
            self._leave()

    def _poll(self, samples: Samples, orders: SignalValues, repeat: bool, due: bool) -> bool:
        """Write if it is time, then read. The first failure skips the rest."""
        first, worked = not samples.delivered, True
        try:
            if first:
                self._link.discard()
            if repeat:
                self._send(orders, samples.number)
                samples.delivered, self._delivered_at = True, monotonic()
            if first and not due:
                return True  # it has had no time to follow
            if self._device.read:
                values = self._link.read(POLL_S if due and not samples.complete() else 0.0)
                samples.add(values)
                if samples.moves_on(values):
                    self._answering = True
            self._problem = ""
        except OSError as error:
            self._problem, worked = error.strerror or str(error), False
        undelivered = not worked and monotonic() - self._delivered_at > self._device.give_up
        if what := samples.complaint(self._device.give_up) or ("takes no set-points" if undelivered else ""):
            self._lost = self._complaint(f"{what} for {self._device.give_up:g}s")
        return worked

    def _send(self, orders: SignalValues, number: int, last: bool = False) -> None:
        self._beat = self._beat % BEATS + 1
        ours = orders | {HEARTBEAT: self._beat, STEP: number}
        self._link.write(
            {key: own.theirs(ours[key]) for key, own in (self._device.write or {}).items()}, last
        )

    def _leave(self) -> None:
        # The first try may only find that the link has broken.
        for _ in range(2 if self._device.write else 0):
            try:
                self._send(self._safe, 0, last=True)
                self._unsafe = ""
                break
            except OSError as error:
                self._unsafe = error.strerror or str(error)
        self._link.close()

    def release(self) -> None:
        """Tell the thread to send the safe set-points and to end."""
        self._closing.set()
        self._wake.set()

    def close(self) -> None:
        """Wait for that, and raise `RunError` if the safe set-points could not be sent."""
        self.release()
        if self._thread.is_alive():
            self._thread.join()
        atexit.unregister(self.close)
        unsafe, self._unsafe = self._unsafe, ""
        if unsafe and self._samples.number:
            raise RunError(f"{self._name}: {self._where} could not be sent its safe set-points ({unsafe})")
