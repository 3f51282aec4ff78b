"""What a device has said during one step, and which of it can be believed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, isnan
from statistics import fmean
from time import monotonic

from ....models.common.weather import MEASURABLE
from ....models.external.channels import SignalValues
from ....models.external.devices import HEARTBEAT, STEP, Hardware, points_of
from ....models.external.reports import Reading
from ..protocols.link import NO_VALUE, Heard

Limits = Mapping[str, tuple[float, float]]
LIKE_AN_INTEGER = "almost zero, as an integer is when it is read as a float; check its type and word_order"


def is_tiny(value: float) -> bool:
    """Whether a number is too small to have been measured, and yet not zero."""
    return 0 < abs(value) < 1e-20


@dataclass
class History:
    """What outlasts a step."""

    since: float = field(default_factory=monotonic)
    """From when the device has been listened to without a break."""
    good_at: dict[str, float] = field(default_factory=dict)
    """When each reading was last good."""
    faults: dict[str, str] = field(default_factory=dict)
    """Why a point has no value, where the protocol tells."""
    beat: float | None = None
    beat_at: float = -inf
    """When the device's heartbeat last changed."""
    echo: float = 0
    """The latest step that it has echoed."""


class Samples:
    """The device's thread adds to it, and the simulator's takes the report."""

    def __init__(self, limits: Limits, max_age_s: float, number: int, history: History) -> None:
        self.number = number
        self._limits, self._max_age_s, self._history = limits, max_age_s, history
        self._good: dict[str, list[float]] = {key: [] for key in limits}
        self._latest = dict.fromkeys(limits, "missing")
        self._absurd: dict[str, str] = {}
        self._terms: SignalValues = {}
        """The points that have come and are not yet part of a sample."""
        self._echo: float | None = None
        for key in limits:
            history.good_at.setdefault(key, history.since)

    def add(self, device: Hardware, heard: Heard) -> bool:
        """Judge each value as fresh, stale or absurd. Returns whether the device has echoed a later step."""
        now, history, values = monotonic(), self._history, self._in_our_units(device, heard)
        self._echo = values.get(STEP, self._echo)
        if values.get(HEARTBEAT, history.beat) != history.beat:
            history.beat, history.beat_at = values[HEARTBEAT], now
        channels = device.read or {}
        echoed = STEP not in channels or (self._echo is not None and abs(self._echo - self.number) < 0.5)
        alive = HEARTBEAT not in channels or now - history.beat_at <= self._max_age_s
        for key in values.keys() & self._limits.keys():
            low, high = self._limits[key]
            if not low <= values[key] <= high:
                what = f"{values[key]:g}, outside {low:g} to {high:g}"
                self._absurd[key] = "something that is no number" if isnan(values[key]) else what
                history.faults[key] = f"it last gave {key} as {self._absurd[key]}"
                self._latest[key] = "absurd"
            elif echoed and alive:
                self._good[key].append(values[key])
                self._latest[key], history.good_at[key] = "fresh", now
            else:
                self._latest[key] = "stale"
                history.faults[key] = "its heartbeat stands still" if echoed else "it does not echo the step"
        if moves_on := history.echo < values.get(STEP, 0) < self.number + 0.5:
            history.echo = values[STEP]
        return moves_on

    def _in_our_units(self, device: Hardware, heard: Heard) -> SignalValues:
        """A sum has a new value once each of its terms has."""
        points, faults, values = points_of(device.read), self._history.faults, {}
        for name, value in heard.items():
            if value == NO_VALUE and (instead := points[name].no_value_as) is not None:
                value = points[name].theirs(instead)
            if isinstance(value, str):
                faults[name] = value
            else:
                self._terms[name] = value
                faults.pop(name, None)
        for key, channel in (device.read or {}).items():
            if (ours := channel.gathered(key, self._terms)) is not None:
                values[key] = ours
                faults.pop(key, None)
                for name in channel.points(key):
                    del self._terms[name]
        return values

    def _age_s(self, key: str) -> float:
        return monotonic() - self._history.good_at[key]

    def _quality(self, key: str) -> str:
        old = self._age_s(key) > self._max_age_s
        return "stale" if old and self._latest[key] == "fresh" else self._latest[key]

    def complete(self) -> bool:
        """Whether nothing is left to wait for."""
        return all(self._quality(key) in ("fresh", "absurd") for key in self._limits)

    def complaint(self, for_s: float = -1.0) -> tuple[str, str] | None:
        """About the first reading that is faulty and has not been good for this long: what, and why."""
        for key in self._limits:
            faulty_s = min(self._age_s(key), monotonic() - self._history.since)
            if (quality := self._quality(key)) != "fresh" and faulty_s > for_s:
                if quality == "absurd":
                    return f"has given {key} as {self._absurd[key]}", ""
                faults = self._history.faults.copy()
                own = [name for name in faults if name in (key, STEP) or name.startswith(f"{key}.")]
                why = "; ".join(faults[name] if name == key else f"{name}: {faults[name]}" for name in own)
                return f"has given no fresh reading of {key}", why
        return None

    def readings(self) -> tuple[dict[str, Reading], list[str]]:
        """Powers and the weather are the means of their samples, and a state the last. Also any warnings."""
        readings, warnings = {}, []
        for key, good in self._good.items():
            quality, value, last = self._quality(key), None, None
            if quality == "fresh":
                last = good[-1]
                value = fmean(good[:]) if key.endswith("_kw") or key in MEASURABLE else last
                if is_tiny(last):
                    warnings.append(f"its reading of {key} is {LIKE_AN_INTEGER}")
                if key in self._absurd:
                    warnings.append(f"absurd samples of {key} were left out")
            readings[key] = Reading(quality, value, round(self._age_s(key), 4), last)
        return readings, warnings
