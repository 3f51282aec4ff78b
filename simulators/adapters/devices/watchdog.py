"""A small process that sends devices their safe set-points if the run's own is killed or frozen.

The run writes lines of JSON to its standard input: what to guard, and for how much longer all is well. If
that time passes or the pipe closes, the watchdog connects by itself. Until then it imports nothing slow.
"""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from importlib import import_module
from math import inf
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ....models.external.channels import SignalValues
    from ....models.external.devices import Hardware

GRACE_S = 2.0
"""After a lease has run out, the run's own thread has this long to act."""
COARSE_S = 0.5
"""A lease that has grown by less is not passed on."""
RETRY_S = 0.2


class Watchdog:
    """The run's end. The process is started when there is first something to guard."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = Lock()
        self._told: dict[str, float] = {}
        self.failure = ""
        """A warning, if it cannot do its work."""

    def guard(
        self,
        label: str,
        devices: Mapping[str, "Hardware"],
        safe: Mapping[str, "SignalValues"],
        ends_at: float,
    ) -> None:
        """The devices of one connection, their safe values by point, and the end of their lease."""
        plants = {name: {type(own).__name__.lower(): own.dump()} for name, own in devices.items()}
        self._told[label] = ends_at
        self._tell({"label": label, "plants": plants, "safe": safe, "for_s": ends_at - monotonic()})

    def extend(self, label: str, ends_at: float | None) -> None:
        """The lease's new end, or None while the devices hold their safe values."""
        if label in self._told and (ends_at is None or abs(ends_at - self._told[label]) > COARSE_S):
            self._told[label] = -inf if ends_at is None else ends_at
            self._tell({"label": label, "for_s": None if ends_at is None else ends_at - monotonic()})

    def forget(self, label: str) -> None:
        """The run has done what it could for these devices."""
        self.extend(label, None)
        self._told.pop(label, None)

    def _tell(self, message: Mapping[str, object]) -> None:
        with self._lock:
            try:
                if not (self._process or self.failure):
                    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
                    # In a session of its own, what ends the run's group of processes passes it by.
                    self._process = subprocess.Popen(
                        [sys.executable, "-P", "-m", __name__],
                        stdin=subprocess.PIPE,
                        stdout=subprocess.DEVNULL,
                        env=os.environ | {"PYTHONPATH": path},
                        start_new_session=True,
                    )
                if self._process and self._process.stdin and not self.failure:
                    self._process.stdin.write(json.dumps(message).encode() + b"\n")
                    self._process.stdin.flush()
            except OSError as error:
                self.failure = (
                    f"its watchdog is gone ({error.strerror}), so a killed run would leave it as it is"
                )

    def close(self) -> None:
        """End the process. It first sees to whatever has not been forgotten."""
        with self._lock:
            process, self._process, self._told = self._process, None, {}
        if process and process.stdin:
            with suppress(OSError):
                process.stdin.write(b"null\n")  # a forked child of the run may keep the pipe open
            with suppress(OSError):
                process.stdin.close()
            process.wait()


def _secure(guarded: dict[str, Any], is_frozen: bool, has_news: Callable[[], bool]) -> bool:
    """Returns whether every device has been sent its safe values. It gives up early once the run stirs."""
    from ....models.external.devices import Hardware
    from ....models.external.foreign import Foreign
    from ..protocols.opening import link_to

    plants = {name: Foreign.model_validate(own).outside for name, own in guarded["plants"].items()}
    devices = {name: own for name, own in plants.items() if isinstance(own, Hardware)}
    link = link_to(devices, {}, intrudes=is_frozen)
    deadline = monotonic() + max(own.give_up for own in devices.values())
    unsafe = link.leave(guarded["safe"])
    # A device that takes one client must first miss the run.
    while unsafe and monotonic() < deadline and not has_news():
        sleep(RETRY_S)
        unsafe = link.leave({name: guarded["safe"][name] for name in unsafe})
    link.close()
    cause = "the run is frozen, and its set-points have expired" if is_frozen else "the run was killed"
    for name in guarded["safe"]:
        outcome = f"could not send it its safe set-points ({unsafe[name]})" if name in unsafe else None
        line = f"{name}: {cause}; the watchdog {outcome or 'has sent it its safe set-points'}\n"
        if line not in guarded["said"]:
            guarded["said"].add(line)
            with suppress(OSError):
                sys.stderr.write(line)
    return not unsafe


def main() -> None:
    """The watchdog's end."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    messages = SimpleQueue[Any]()

    def listen() -> None:
        with suppress(ValueError):  # the run was killed in the middle of a line
            for line in sys.stdin.buffer:
                if (message := json.loads(line)) is None:
                    break
                messages.put(message)
        messages.put(None)

    Thread(target=listen, daemon=True).start()
    guarded: dict[str, dict[str, Any]] = {}
    due_at: dict[str, float] = {}
    is_alive = True
    while is_alive:
        try:
            wait_s = max(min(due_at.values()) - monotonic(), 0.0) if due_at else None
            is_alive = (message := messages.get(timeout=wait_s)) is not None
        except Empty:
            import_module("..protocols.opening", __package__)
            if not messages.empty():  # the run has come back meanwhile
                continue
            message = None
        if message:
            label = message["label"]
            guarded[label] = guarded.get(label, {}) | message | {"said": set()}
            due_at.pop(label, None)
            due_at |= {} if message["for_s"] is None else {label: monotonic() + message["for_s"] + GRACE_S}
            continue
        due = [label for label, at in due_at.items() if at <= monotonic() or not is_alive]
        secure = partial(_secure, is_frozen=is_alive, has_news=lambda: not messages.empty())
        with ThreadPoolExecutor(len(due) or 1) as pool:
            for label, is_safe in zip(due, pool.map(secure, [guarded[own] for own in due]), strict=True):
                if is_safe:
                    del due_at[label]
                else:
                    due_at[label] = monotonic() + GRACE_S


if __name__ == "__main__":
    main()
