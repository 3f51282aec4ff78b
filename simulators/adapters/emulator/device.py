"""A device that takes set-points and gives readings at the points and in the units of its map.

If the map writes `step`, it advances a step whenever that number does, and so gives just what it would give
in software. Otherwise it follows the wall clock, as hardware does.
"""

from collections.abc import Callable, Mapping
from math import inf, isclose, isfinite
from threading import RLock
from time import monotonic

from ....models.components.component import Component
from ....models.external.channels import Channel, SignalValues
from ....models.external.devices import COUNTERS, HEARTBEAT, STEP, Hardware
from ....models.external.replaceable import Replaceable
from ....models.site import Site
from ..adapter import shadow_of
from ..devices.contact import BEATS
from ..protocols.link import Heard
from .behaviour import Behaviour


class Emulated:
    """One emulated device. Its server's thread and the watchdog's may use it at the same time."""

    def __init__(
        self, name: str, part: Replaceable, behaviour: Behaviour, site: Site, say: Callable[[str], None]
    ) -> None:
        device = part.device()
        assert device
        self.name, self.signals = name, part.signals()
        self._behaviour, self._steps, self._say = behaviour, site.steps, say
        self._usually_safe = (
            shadow_of(part, site, site.penalties).safe() if isinstance(part, Component) else {}
        )
        self.wall_step_s = site.step / (site.speed or 1.0)
        self._lock = RLock()
        self._beat: float | None = None
        self._beat_at: float | None = None
        self._began: float | None = None
        self._done = 0
        self._left: tuple[Behaviour, int] | None = None
        """How it stood when its step went to 0, in case the run was only held up."""
        self.take_map(device)

    def take_map(self, device: Hardware) -> None:
        """Use this map from now on, with the safe set-points."""
        self.device, self._in_step = device, STEP in (device.write or {})
        self._safe = {
            key: own.clamped(self._usually_safe.get(key, 0.0)) if own.safe is None else own.safe
            for key, own in (device.write or {}).items()
            if key not in COUNTERS and own.value is None
        }
        self._written = dict(self._safe)
        self._points: SignalValues = {}

    @property
    def _held(self) -> SignalValues:
        """While its remote control is switched off, it ignores what it is written."""
        switches = [
            (own, self._points.get(key)) for key, own in (self.device.write or {}).items() if own.hands_back
        ]
        is_off = any(at is not None and isclose(own.ours(at), own.safe or 0.0) for own, at in switches)
        return self._safe if is_off else self._written

    def receive(self, heard: Heard) -> None:
        """Take what was written, and advance as far as that calls for."""
        theirs = {point: own for point, own in heard.items() if not isinstance(own, str) and isfinite(own)}
        with self._lock:
            values = {
                key: ours
                for key, own in (self.device.write or {}).items()
                if own.points(key).keys() & theirs.keys()
                and (ours := own.gathered(key, self._points | theirs)) is not None
            }
            if values.get(HEARTBEAT, self._beat) != self._beat:
                self._beat, self._beat_at = values[HEARTBEAT], monotonic()
            number = min(round(values.get(STEP, self._done)), self._steps)
            if self._in_step:
                self._follow_run(number)
            self._advance_to(number - 1 if self._in_step else self._elapsed())
            self._points |= theirs
            self._written |= {key: value for key, value in values.items() if key in self._safe}
            if self._in_step:
                self._advance_to(number)
                self._beat_at = self._beat_at if number else None  # no run, so nothing to watch

    def _follow_run(self, number: int) -> None:
        if number < self._done and number <= 1:
            self._left = self._behaviour, self._done
            self._behaviour, self._done = self._behaviour.restarted(), 0
        elif self._left and not self._done and number > max(self._left[1] - 1, 1):
            self._behaviour, self._done = self._left

    def watch(self) -> None:
        """Fall back on the safe set-points when the heartbeat stops."""
        with self._lock:
            patience_s = max(self.device.max_age, 3 * self.device.every)
            if self._beat_at is not None and monotonic() - self._beat_at > patience_s:
                self._beat_at, was, self._written = None, self._held, dict(self._safe)
                if was != self._safe or self._in_step:
                    self._say(f"{self.name}: the heartbeat has stopped, so it takes its safe set-points")

    def values(self) -> SignalValues:
        """All that can be measured of it, in our units."""
        with self._lock:
            if not self._in_step:
                self._advance_to(self._elapsed())
            is_over = self._in_step and self._done > 0
            ours = self._behaviour.values(min(self._done - is_over, self._steps - 1), self._held, is_over)
            echo = {STEP: min(self._done, ours.get(STEP, inf))} if self._in_step else {}
            return ours | echo | {HEARTBEAT: int(monotonic() * 100) % BEATS}

    def readings(self, taken: Mapping[str, float] = {}) -> SignalValues:
        """Their value for each point that the map reads. Some terms of a sum may be `taken` already."""
        ours, theirs = self.values(), SignalValues()
        for key, own in (self.device.read or {}).items():
            value = float(ours.get(key, 0.0))
            theirs |= _terms(own, key, value, taken) if own.sum else {key: own.theirs(value)}
        return theirs

    def _elapsed(self) -> int:
        self._began = monotonic() if self._began is None else self._began
        return int((monotonic() - self._began) / self.wall_step_s)

    def _advance_to(self, number: int) -> None:
        """The wall clock has a start on the run, so after the scenario's end its last step repeats."""
        for passed in range(max(self._done, number - self._steps), number):
            self._behaviour.advance(min(passed, self._steps - 1), self._held)
            self._done = passed + 1


def _terms(channel: Channel, key: str, ours: float, taken: Mapping[str, float]) -> SignalValues:
    """What is left of a sum goes to its first free term of the right sign."""
    points = channel.points(key)
    theirs = {name: taken.get(name, own.theirs(0.0)) for name, own in points.items()}
    rest = ours - (channel.gathered(key, theirs) or 0.0)
    if free := sorted(points.keys() - taken.keys(), key=lambda name: (points[name].scale * rest < 0, name)):
        theirs[free[0]] = points[free[0]].theirs(rest)
    return theirs
