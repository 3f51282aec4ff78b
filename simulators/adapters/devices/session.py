"""One connection over a run. A thread of its own keeps it up, whatever a solve or another device takes."""

import asyncio
import atexit
import logging
import signal
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from threading import Event, Thread, current_thread, main_thread
from time import monotonic

from ....core.errors import RunError
from ....core.progress import advanced, observing
from ....models.external.channels import SignalValues
from ....models.external.devices import COUNTERS
from ....models.external.reports import Report
from ..protocols.link import BadMap
from ..protocols.opening import link_to
from .contact import POLL_S, Contact, Turn
from .lease import Lease
from .watchdog import Watchdog

LOOK_S = 0.25
EXPIRED = "its set-points expired, since the run made no progress for {:g}s; see its lease"


class Session:
    """It repeats set-points for as long as their lease lasts, gathers readings, and leaves devices safe."""

    def __init__(self, contacts: Mapping[str, Contact], watchdog: Watchdog) -> None:
        self._contacts, self._watchdog = contacts, watchdog
        self._label, first = next(iter(contacts.items()))
        will = (
            {k: v for k, v in first.values(None).items() if k not in COUNTERS}
            if not first.device.shares
            else {}
        )
        self._link = link_to(
            {name: own.device for name, own in contacts.items()},
            {name: own.kind for name, own in contacts.items()},
            will,
        )
        self._driven = [own for own in contacts.values() if own.device.write]
        self._lease = Lease(
            [own.device.lease for own in self._driven] or [1e9],
            lambda ends_at: watchdog.extend(self._label, ends_at),
        )
        self._turns: dict[str, Turn] = {}
        self._posted: dict[str, Turn] = {}
        self._expiries = dict.fromkeys(contacts, 0)
        self._thread = Thread(target=self._keep_up, name=f"device {self._label}", daemon=True)
        self._wake, self._closing, self._opened = Event(), Event(), ExitStack()
        self._has_run = False
        self._unsafe: dict[str, str] = {}

    async def open(self, name: str) -> Report:
        """Send the safe set-points, and fail unless the device takes them and gives every reading."""
        if not self._posted:
            atexit.register(self.close)
            self._opened.callback(atexit.unregister, self.close)
            self._opened.enter_context(observing(self._lease.renew))
            if current_thread() is main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
                signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that atexit runs
        contact = self._contacts[name]
        turn = await self._take_turn(contact, 0, {}, 0.0, 0.0)
        if fault := contact.fault(turn):
            raise RunError(fault)
        return contact.report(turn)

    async def exchange(
        self, name: str, step: int, orders: SignalValues, left_s: float, step_s: float
    ) -> Report:
        """Hold these set-points until the step ends on the wall clock, and report what was read."""
        self._has_run, contact = True, self._contacts[name]
        report = contact.report(await self._take_turn(contact, step + 1, orders, left_s, step_s))
        failure = [self._watchdog.failure] if self._watchdog.failure and contact.device.write else []
        return report._replace(warnings=(*report.warnings, *failure))

    async def _take_turn(
        self, contact: Contact, number: int, orders: SignalValues, left_s: float, step_s: float
    ) -> Turn:
        ends_at, lease, length_s = monotonic() + left_s, self._lease, self._lease.length_s
        expiries = lease.expiries + lease.has_expired
        has_expired, self._expiries[contact.name] = expiries > self._expiries[contact.name], expiries
        turn = self._posted[contact.name] = contact.turn(number, orders, ends_at, has_expired or not number)
        if has_expired and number > 1 and contact.device.write:
            turn.warnings[EXPIRED.format(length_s)] = None
        # The components of a step are all posted before this is called, so that a frame never mixes steps.
        asyncio.get_running_loop().call_soon(self._hand_over, ends_at, step_s)
        waiting = asyncio.wrap_future(turn.done)
        while not (turn.done.done() or contact.lost):
            await asyncio.wait(
                [waiting], timeout=min(ends_at + contact.patience_s(turn) - monotonic(), LOOK_S)
            )
            advanced()  # waiting for a device is no stall, since it has its limit
            if monotonic() >= ends_at + contact.patience_s(turn) or lease.has_expired:
                break
        if contact.lost:
            raise RunError(contact.lost)
        contact.is_answering = turn.done.done()
        return turn

    def _hand_over(self, ends_at: float, step_s: float) -> None:
        is_first, self._turns = not self._turns, dict(self._posted)
        self._lease.grant(ends_at, step_s)
        self._wake.set()
        if is_first and not self._closing.is_set():
            self._thread.start()

    def _keep_up(self) -> None:
        expiries, is_safe = 0, False
        try:
            while not self._closing.is_set():
                self._wake.clear()
                if self._lease.has_expired:
                    is_safe = is_safe or self._fall_back()
                    self._wake.wait(None if is_safe else min(own.device.every for own in self._driven))
                    continue
                if expiries != self._lease.expiries:
                    expiries, is_safe = self._lease.expiries, False
                    self._link.close()  # so that constants are written again, whoever has changed them
                    self._watchdog.extend(self._label, self._lease.ends_at)  # falling back has called it off
                self._poll(self._turns)
                next_at = min(self._lease.ends_at + POLL_S, *(own.next_at for own in self._contacts.values()))
                self._wake.wait(next_at - monotonic())
        except Exception as error:
            for contact in self._contacts.values():
                contact.lost = contact.says(f"cannot be driven: {error!r}")
        finally:
            self._leave()
            self._watchdog.forget(self._label)

    def _poll(self, turns: Mapping[str, Turn]) -> None:
        """Write to each device whose time has come, and then read."""
        now, link = monotonic(), self._link
        awake = [own for name, own in self._contacts.items() if own.wakes(turns[name], now)]
        for contact in awake:
            self._prepare(contact)
        if beginning := [own for own in awake if not turns[own.name].has_begun]:
            try:
                link.discard()
            except OSError as error:
                for contact in beginning:
                    contact.failed(error)
        if values := {
            own.name: own.values(turns[own.name]) for own in awake if own.writes and own.is_reached
        }:
            for name, delivery in link.write(values).items():
                if self._contacts[name].wrote(turns[name], delivery):
                    self._guard()
        if reading := [own for own in awake if own.reads]:
            waits = any(own.is_due and not turns[own.name].samples.complete() for own in reading)
            for name, heard in link.read([own.name for own in reading], POLL_S * waits).items():
                self._contacts[name].heard(turns[name], heard)
        for contact in awake:
            contact.rests(turns[contact.name])

    def _prepare(self, contact: Contact) -> None:
        if contact.is_prepared:
            return
        try:
            self._link.prepare(contact.name)
        except BadMap as error:
            contact.lost, contact.is_reached = contact.says(str(error)), False
        except OSError as error:
            contact.failed(error)
        else:
            contact.device, contact.is_prepared = self._link.devices[contact.name], True
            self._guard()

    def _guard(self) -> None:
        if safe := self._safe_values():
            prepared = {name: own.device for name, own in self._contacts.items() if own.is_prepared}
            self._watchdog.guard(self._label, prepared, safe, self._lease.ends_at)

    def _safe_values(self) -> dict[str, SignalValues]:
        return {own.name: own.values(None) for own in self._driven if own.is_prepared}

    def _leave(self) -> None:
        self._unsafe = self._link.leave(self._safe_values())
        self._link.close()

    def _fall_back(self) -> bool:
        """The lease has run out. The run may never speak again, so this is said at once."""
        was_unsafe = self._unsafe
        self._leave()
        for contact in self._driven if self._has_run else ():
            if contact.name not in self._unsafe or contact.name not in was_unsafe:
                outcome = self._complaint(contact.name) or contact.says("has been sent its safe set-points")
                logging.getLogger(__name__).warning("%s; %s", outcome, EXPIRED.format(self._lease.length_s))
        if not self._unsafe:
            self._watchdog.extend(self._label, None)
        return not self._unsafe

    def _complaint(self, name: str) -> str:
        why = self._unsafe.get(name)
        return self._contacts[name].says("could not be sent its safe set-points", why) if why else ""

    def release(self) -> None:
        """Tell the thread to send the safe set-points and to end."""
        self._closing.set()
        self._wake.set()

    def close(self) -> None:
        """Wait for that, and raise `RunError` if the safe set-points could not be sent."""
        self.release()
        if self._thread.is_alive():
            self._thread.join()
        self._opened.close()
        complaints, self._unsafe = [self._complaint(name) for name in self._unsafe], {}
        if complaints and self._has_run:
            raise RunError("; ".join(complaints))
