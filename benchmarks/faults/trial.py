"""One run of the command against the laboratory, with one fault at a random moment, and the verdict on it."""

import random
import re
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from mosaik_microgrid.analysis.results import Results

from ..page import COMMAND
from .bench import STEP_S, STEPS, Laboratory, within
from .catalogue import FAULTS, Fault

LATEST_STEP = STEPS - 8
"""A later fault might not be seen before the run ends."""
PATIENCE_S = 60
STALL_S = 20
"""How long a stall is kept up at most, which is twice the lease."""


class Verdict(NamedTuple):
    fault: Fault
    was_driven: bool
    """Whether a device held anything but its safe values when the fault struck."""
    checks: dict[str, bool]
    safe_after_s: float | None
    """From a kill or a stall until the devices were safe."""
    story: str


class Trial:
    """Its number picks the fault. With the seed, that fixes the line, the processes and the moment."""

    def __init__(self, number: int, seed: int, folder: Path) -> None:
        self._draw, self.fault = random.Random(f"{seed}/{number}"), FAULTS[number % len(FAULTS)]
        is_remote = self._draw.random() < 0.3 or bool(self.fault.is_remote)
        self.lab = Laboratory(folder / str(number), self._draw.choice(self.fault.over), is_remote)
        self._started: set[psutil.Process] = set()
        self._safe_after_s: float | None = None
        self._stayed_unsafe: set[str] = set()

    def adapter(self) -> psutil.Process:
        return next(child for child in self.process.children() if "MicrogridModbus" in child.cmdline())

    def await_safety(self, channels=None) -> None:
        def left():
            return {own for own in self.lab.unsafe() if channels is None or own in channels}

        # At first contact the devices are safe anyway, and a stall must outlast the lease to be one.
        if within(STALL_S, lambda: not left() and (self._was_driven or self._elapsed_s() > STALL_S - 1)):
            self._safe_after_s = self._elapsed_s() if self._was_driven else None
        self._stayed_unsafe = left()

    def _elapsed_s(self) -> float:
        return time.monotonic() - self._struck_at

    def _has_ended(self) -> bool:
        with suppress(psutil.NoSuchProcess):
            self._started.update(self.process.children(recursive=True))
        return self.process.poll() is not None

    def _alive(self) -> list[psutil.Process]:
        alive = []
        for process in self._started:
            with suppress(psutil.NoSuchProcess):
                alive += [process] if process.status() != psutil.STATUS_ZOMBIE else []
        return alive

    def run(self) -> Verdict:
        lab, step = self.lab, self._draw.randint(0, LATEST_STEP)
        lab.folder.mkdir()
        command = [*COMMAND, "run", "site.yaml", "--allow-external", "--out", "out"]
        with lab, (lab.folder / "said").open("w") as said:
            output = {"stdout": said, "stderr": subprocess.STDOUT}
            self.process = psutil.Popen(command, cwd=lab.folder, start_new_session=True, **output)
            within(PATIENCE_S, lambda: self._has_ended() or lab.step >= step)
            time.sleep(self._draw.uniform(0, STEP_S))
            if self._has_ended() or lab.step < step:
                self.process.kill()
                raise RuntimeError(f"the run did not reach its fault: {(lab.folder / 'said').read_text()}")
            self._was_driven, self._struck_at, reached = bool(lab.unsafe()), time.monotonic(), int(lab.step)
            self.fault.strike(self)
            if self.fault.kind == "kill" and self._was_driven:
                self.await_safety()
            is_over = within(PATIENCE_S, self._has_ended) and within(PATIENCE_S, lambda: not self._alive())
            within(1, lambda: not lab.unsafe())  # the last message may still be on its way
            unsafe, status = lab.unsafe() | self._stayed_unsafe, self.process.poll()
            for process in (self.process, *self._alive()):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        words = " ".join((lab.folder / "said").read_text().split())
        checks = {
            "safe": unsafe <= set(self.fault.out_of_reach) and not (unsafe and status == 0),
            "named": bool(re.search(self.fault.words, words)) and "Traceback" not in words,
            "opens": self._opens(reached),
            "clean": is_over,
        }
        story = f"{self.fault.name} in step {reached}, over {lab.over}, remote: {lab.is_remote}"
        story += f"; status {status}, not safe: {sorted(unsafe)}; it said: {words}"
        return Verdict(self.fault, self._was_driven, checks, self._safe_after_s, story)

    def _opens(self, reached: int) -> bool:
        """With every step but the two that may have been under way."""
        out = self.lab.folder / "out"
        try:
            results = Results.open(out if (out / "summary.json").exists() else out / "incomplete")
            steps = (
                results.summary["steps"],
                len(results.timeseries),
                results.table("setpoints")["time"].nunique(),
            )
        except Exception as error:
            print(f"{out}: {error!r}")
            return False
        return min(steps) >= reached - 2


def hear_signals() -> None:
    """A shell's background job ignores Ctrl-C, and the runs would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
