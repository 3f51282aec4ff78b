"""What a device has said during one step, and which of it can be believed."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from statistics import fmean
from time import monotonic
from typing import Self

from ...models.external.devices import Hardware
from ...models.external.signals import HEARTBEAT, STEP, SignalValues
from .adapter import Reading, Report


@dataclass
class _Pulse:
    """The device's last heartbeat, when it changed, and the latest step that it has echoed."""

    beat: float | None = None
    at: float = -inf
    echo: float = 0


class Samples:
    """The device's thread adds to it, and the simulator's takes the report."""

    def __init__(
        self, device: Hardware, limits: Mapping[str, tuple[float, float]], number: int, before: Self | None
    ) -> None:
        self.number = number
        self.delivered = False
        self._device, self._limits = device, limits
        self._good: dict[str, list[float]] = {key: [] for key in limits}
        self._latest = dict.fromkeys(limits, "missing")
        self._absurd: dict[str, float] = {}
        self._echoed = STEP not in (device.read or {})
        # These outlast the step.
        self._good_at: dict[str, float] = before._good_at if before else dict.fromkeys(limits, monotonic())
        self._pulse: _Pulse = before._pulse if before else _Pulse()

    def moves_on(self, theirs: SignalValues) -> bool:
        """Whether these values echo a later step than any before, if not yet the present one."""
        echo = (self._device.read or {})[STEP].ours(theirs[STEP]) if STEP in theirs else 0
        if later := self._pulse.echo < echo < self.number + 0.5:
            self._pulse.echo = echo
        return bool(later)

    def add(self, theirs: SignalValues) -> None:
        """Take up values in the device's units, and judge each as fresh, stale or absurd."""
        now, channels = monotonic(), self._device.read or {}
        values = {key: channels[key].ours(value) for key, value in theirs.items()}
        if STEP in values:
            self._echoed = abs(values[STEP] - self.number) < 0.5
        if values.get(HEARTBEAT, self._pulse.beat) != self._pulse.beat:
            self._pulse.beat, self._pulse.at = values[HEARTBEAT], now
        alive = HEARTBEAT not in channels or now - self._pulse.at <= self._device.max_age
        for key in values.keys() & self._limits.keys():
            low, high = self._limits[key]
            if not low <= values[key] <= high:
                self._latest[key], self._absurd[key] = "absurd", values[key]
            elif self._echoed and alive:
                self._good[key].append(values[key])
                self._latest[key], self._good_at[key] = "fresh", now
            else:
                self._latest[key] = "stale"

    def _quality(self, key: str) -> str:
        old = monotonic() - self._good_at[key] > self._device.max_age
        return "stale" if old and self._latest[key] == "fresh" else self._latest[key]

    def complete(self) -> bool:
        """Whether nothing is left to wait for."""
        return all(self._quality(key) in ("fresh", "absurd") for key in self._limits)

    def complaint(self, for_s: float = -1.0) -> str:
        """About the first reading that is faulty, and has not been good for this long."""
        for key, (low, high) in self._limits.items():
            if (quality := self._quality(key)) != "fresh" and monotonic() - self._good_at[key] > for_s:
                if quality == "absurd":
                    return f"has given {key} as {self._absurd[key]:g}, outside {low:g} to {high:g}"
                return f"has given no fresh reading of {key}"
        return ""

    def report(self) -> Report:
        """A power is the mean of its samples, and a state the last of them."""
        readings, warnings = {}, []
        for key, good in self._good.items():
            quality, value = self._quality(key), None
            if quality == "fresh":
                value = fmean(good[:]) if key.endswith("_kw") else good[-1]
                if key in self._absurd:
                    warnings.append(f"absurd samples of {key} were left out")
            readings[key] = Reading(quality, value, round(monotonic() - self._good_at[key], 4))
        if self._device.write and not self.delivered:
            warnings.append("its set-points could not be delivered")
        return Report(readings, tuple(warnings))
