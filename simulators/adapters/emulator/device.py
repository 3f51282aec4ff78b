"""A built-in component that behaves as a device: it takes set-points and gives readings, in the map's units.

If the map writes `step`, it advances a step whenever that number does, and so gives just what it would give
in software. Otherwise it follows the wall clock, as hardware does.
"""

from collections.abc import Callable
from copy import copy
from math import isfinite
from threading import RLock
from time import monotonic

import numpy as np

from ....models.common.offers import Answer, Offer
from ....models.common.setpoints import Setpoint, Setpoints, as_setpoints
from ....models.common.weather import Conditions
from ....models.components.component import Component
from ....models.external.devices import Hardware
from ....models.external.signals import COUNTERS, FLOWS, HEARTBEAT, STEP, ZONAL, SignalValues
from ....models.grid.balance import settle
from ....models.site import Site
from ...building import BuildingDevice
from ..adapter import model_of, safe_orders, shadow_of
from ..session import BEATS


class Emulated:
    """One emulated device. Its server's thread and the watchdog's may use it at the same time."""

    def __init__(self, part: Component, built: Component, site: Site, say: Callable[[str], None]) -> None:
        """`part` has the device's map, and `built` the parameters with which it really runs."""
        device = part.outside()
        assert isinstance(device, Hardware)
        self.part, self.device = part, device
        self._built, self._site, self._say = built, site, say
        self._signals, self._weather = built.signals(), site.weather.over(site)
        self._safe = safe_orders(part, shadow_of(part, site, site.penalties))
        self._held = dict(self._safe)
        self._in_step = STEP in (device.write or {})
        self.wall_step_s = site.step / (site.speed or 1.0)
        self._lock = RLock()
        self._beat: float | None = None
        self._beat_at: float | None = None
        self._began: float | None = None
        self._restart()

    def _restart(self) -> None:
        self._model = model_of(self._built, self._site, self._site.penalties)
        self._done = 0
        self._outputs: SignalValues = {}

    def receive(self, theirs: SignalValues) -> None:
        """Take what was written, in the map's units, and advance as far as that calls for."""
        channels = self.device.write or {}
        values = {key: channels[key].ours(value) for key, value in theirs.items() if isfinite(value)}
        with self._lock:
            if values.get(HEARTBEAT, self._beat) != self._beat:
                self._beat, self._beat_at = values[HEARTBEAT], monotonic()
            number = min(round(values.get(STEP, self._done)), self._site.steps)
            if self._in_step and number < self._done and number <= 1:
                self._restart()
            self._advance_to(number - 1 if self._in_step else self._elapsed())
            self._held |= {key: value for key, value in values.items() if key not in COUNTERS}
            if self._in_step:
                self._advance_to(number)
                self._beat_at = self._beat_at if number else None  # no run, so nothing to watch

    def watch(self) -> None:
        """Fall back on the safe set-points when the heartbeat stops."""
        with self._lock:
            patience_s = max(self.device.max_age, 3 * self.device.every)
            if self._beat_at is not None and monotonic() - self._beat_at > patience_s:
                self._beat_at, was, self._held = None, self._held, dict(self._safe)
                if was != self._held or self._in_step:
                    self._say(f"{self.part.name}: the heartbeat has stopped, so it takes its safe set-points")

    def readings(self) -> SignalValues:
        """Every value that the map reads, in the map's units."""
        with self._lock:
            if not self._in_step:
                self._advance_to(self._elapsed())
            outputs = self._outputs
            if not (self._in_step and self._done):
                # Power follows a set-point at once, and a state only with the step.
                model, step = copy(self._model), min(self._done, self._site.steps - 1)
                offer = model.offer(step, *self._given(step))
                outputs = outputs or {"available_kw": sum(kw for kw, _ in offer.less) - offer.p_kw}
                answer = self._answer(offer)
                outputs = outputs | {flow: getattr(answer, flow) for flow in FLOWS}
            ours = {key: value for key, value in self._model.state.items() if isinstance(value, int | float)}
            ours |= outputs | {STEP: self._done, HEARTBEAT: int(monotonic() * 100) % BEATS}
            if isinstance(self._model, BuildingDevice):
                air_c = self._model.air_c()
                ours |= {f"temp_c/{zone}": c for zone, c in zip(self._signals.zones, air_c, strict=True)}
                ours["temp_c"] = float(np.mean(air_c))
            return {
                key: own.theirs(float(ours.get(key, 0.0))) for key, own in (self.device.read or {}).items()
            }

    def _elapsed(self) -> int:
        self._began = monotonic() if self._began is None else self._began
        return int((monotonic() - self._began) / self.wall_step_s)

    def _advance_to(self, number: int) -> None:
        """The wall clock has a start on the run, so after the scenario's end its last step repeats."""
        steps = self._site.steps
        for passed in range(max(self._done, number - steps), number):
            step = min(passed, steps - 1)
            offer = self._model.offer(step, *self._given(step))
            answer = self._answer(offer)
            self._outputs = {"p_kw": answer.p_kw} | self._model.advance(step, offer, answer).values
            self._done = passed + 1

    def _given(self, step: int) -> tuple[Setpoints, Conditions]:
        """What was last written, as set-points and as weather. What was not comes from the scenario."""
        weather = {quantity: float(values[step]) for quantity, values in self._weather.items()}
        given, names = dict[str, Setpoint](self._held), self._signals.zones
        for attr in set(ZONAL) & set(self._built.setpoints):
            if any(key.partition("/")[0] == attr for key in self._held):
                unset = {"set_min_c": -np.inf, "set_max_c": np.inf}.get(attr, 0.0)
                shared = self._held.get(attr, unset) / (len(names) if attr == "set_hvac_kw" else 1)
                given[attr] = [self._held.get(f"{attr}/{zone}", shared) for zone in names]
        return as_setpoints(given), weather | self._held

    def _answer(self, offer: Offer) -> Answer:
        if self._signals.setpoints == self._built.setpoints or "set_p_kw" not in self._held:
            return offer.granted()
        # A lot shares its total among the cars as it would at a connection's limit.
        return settle({"lot": offer}, (self._held["set_p_kw"],) * 2, connected=True).answers["lot"]
