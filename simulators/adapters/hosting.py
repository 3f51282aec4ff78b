"""Foreign software, run in a thread of its own so that a time-out and Ctrl-C work even if it hangs."""

import asyncio
from collections.abc import Awaitable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import Protocol, TypeVar

from ...core.errors import InputError, RunError
from ...models.components.component import Component
from ...models.external.channels import SignalValues
from ...models.external.devices import points_of
from ...models.external.foreign import Fmu, Guest
from ...models.external.points import Named
from ...models.external.reports import Reading, Report
from ..remote.starter import STOP_S
from .protocols.messages import number

Result = TypeVar("Result")
Spell = tuple[float, Mapping[str, object]]
"""A number of seconds, and the outputs that foreign software gave for them, unchecked."""


def names_in(channels: Mapping[str, Named] | None) -> list[str]:
    """Their names for all that one direction of a map has."""
    return list(dict.fromkeys(name for key, own in points_of(channels).items() for name in own.names(key)))


class Model(Protocol):
    """It deals in its own names and units."""

    async def start(self) -> None:
        """Get ready for the first step."""

    async def step(self, from_s: int, to_s: int, inputs: SignalValues) -> list[Spell]:
        """Its outputs over the step, each with the seconds for which they held."""

    async def stop(self) -> None:
        """Release what it holds, also after a failed start or step."""


class Host:
    """The `Counterpart` for software. It converts units, and gives every call a time limit."""

    def __init__(self, part: Component, outside: Guest | Fmu, model: Model, step_s: int, who: str) -> None:
        self._outside, self._model, self._step_s, self._who = outside, model, step_s, who
        self._limits = {key: part.signals().plausible(outside, key) for key in outside.read}
        self._loop: asyncio.AbstractEventLoop | None = None
        self._stopping: Future[None] | None = None

    async def _call(self, work: Awaitable[Result], what: str) -> Result:
        async def guarded() -> Result:
            try:
                return await work
            except (RunError, InputError):
                raise
            except (Exception, SystemExit) as error:
                raise RunError(f"{self._who} failed to {what}: {type(error).__name__}: {error}") from error

        assert self._loop
        running = asyncio.wrap_future(asyncio.run_coroutine_threadsafe(guarded(), self._loop))
        try:
            return await asyncio.wait_for(running, self._outside.timeout)
        except TimeoutError:
            raise RunError(
                f"{self._who} did not {what} in {self._outside.timeout:g}s; see its timeout"
            ) from None

    async def open(self) -> Report:
        """Start the thread and the software. Nothing is measured before the first step."""
        loop = self._loop = asyncio.new_event_loop()

        def serve() -> None:
            loop.run_forever()
            loop.close()

        Thread(target=serve, name=self._who, daemon=True).start()
        await self._call(self._model.start(), "start")
        return Report({})

    async def exchange(self, step: int, orders: SignalValues, left_s: float | None) -> Report:
        """Step the software. It has no wall clock to wait for, so `left_s` is not used."""
        theirs, points = self._outside.spread(orders), points_of(self._outside.write)
        inputs = {name: value for key, value in theirs.items() for name in points[key].names(key)}
        spells = await self._call(
            self._model.step(step * self._step_s, (step + 1) * self._step_s, inputs), "step"
        )
        return Report({key: self._reading(key, spells) for key in self._outside.read})

    def _reading(self, key: str, spells: list[Spell]) -> Reading:
        """A power is the mean over the step, and a state the last value."""
        channel, (low, high), means = self._outside.read[key], self._limits[key], {}
        counted = spells if key.endswith("_kw") else spells[-1:]
        for point, own in channel.points(key).items():
            held = [(seconds, outputs.get(own.names(point)[0])) for seconds, outputs in counted]
            if all(given is not None for _, given in held):
                means[point] = sum(s * number(given) for s, given in held) / sum(s for s, _ in held)
        if (value := channel.gathered(key, means)) is None:
            return Reading("missing")
        if not low <= value <= high:
            # Software has no glitches to ride out.
            raise RunError(
                f"{self._who} gave {key} as {value:g}, outside {low:g} to {high:g}: check its scale"
            )
        return Reading("fresh", value, 0.0)

    def release(self) -> None:
        """Ask the software to stop, and its thread to end after that."""

        async def stop() -> None:
            try:
                await self._model.stop()
            finally:
                await cancel_other_tasks()

        if (loop := self._loop) and not self._stopping:
            self._stopping = asyncio.run_coroutine_threadsafe(stop(), loop)
            self._stopping.add_done_callback(lambda done: loop.call_soon_threadsafe(loop.stop))

    def close(self) -> None:
        """Wait for it to stop. Code that hangs in this process is abandoned."""
        self.release()
        if self._stopping:
            try:
                with suppress(TimeoutError):  # code that hangs in this process can only be abandoned
                    in_process = not getattr(self._outside, "cmd", None)
                    self._stopping.result(min(self._outside.timeout, 3 * STOP_S) if in_process else None)
            except Exception as error:
                raise RunError(f"{self._who} failed to stop: {type(error).__name__}: {error}") from error


async def cancel_other_tasks() -> None:
    """Cancel every other task of the running event loop, and wait until they have ended."""
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)
