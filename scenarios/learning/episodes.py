"""Stretches of a long scenario, each as a scenario of its own: with another start, duration and seed."""

import json
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import cast

import numpy as np

from ...core.arrays import Array
from ...core.clock import DAY_S, Clock, parse_duration
from ...core.context import Keys
from ...core.errors import InputError
from ...core.links import Json
from ..houses.expansion import expand
from ..loading import Scenario, load_document
from ..readers.document import Document, plain_value
from ..readers.files import DataFiles
from ..readers.formats.python_objects import takes_series
from ..readers.parsing.text import inline
from ..readers.understanding import Understanding
from ..readers.yaml_file import Key, dotted, has


class Episodes:
    """Makes them quickly, by reading each data file once. Houses stay as the scenario's seed drew them."""

    def __init__(self, scenario: Scenario) -> None:
        self.whole, self._name = Clock.among(scenario.document), scenario.name
        self._values = dict(expand(scenario.document, {}).values)
        self._has_yesterday = has(self._values.get("forecast"), "yesterday")
        self._dated: dict[str, object] | None = None
        self._files = _SharedFiles(self.whole)

    def clock(self, start: object = None, duration: object = None) -> Clock:
        """That of a stretch within the scenario. By default it begins and ends with the scenario."""
        whole, given = self.whole, {"start": start, "duration": duration}
        keys = {key: plain_value(value, key) for key, value in given.items() if value is not None}
        try:
            clock = Clock.among(whole.dump() | keys)
            offset_s = clock.start_unix - whole.start_unix
            if duration is None and 0 < offset_s < whole.end_s and not offset_s % whole.step:
                clock = Clock.among(clock.dump() | {"duration": f"{whole.end_s - offset_s:.0f}s"})
        except ValueError as error:
            faults = (e["msg"].removeprefix("Value error, ") for e in getattr(error, "errors", list)())
            raise InputError(f"the episode: {'; '.join(faults) or error}") from None
        if _steps_within(clock, whole) is None:
            raise InputError(
                f"an episode of {clock.duration} from {clock.stamp(0)} does not lie on the scenario's steps, "
                f"which run from {whole.stamp(0)} to {whole.stamp(whole.steps)}"
            )
        if self._has_yesterday and 0 < offset_s < DAY_S:
            raise InputError(
                f"an episode from {clock.stamp(0)} would need the 24 hours before it, of which some lie in "
                "forecast.yesterday; start with the scenario, or at least a day later"
            )
        return clock

    def starts(self, duration: object) -> list[str]:
        """When an episode of this length can begin: once a day, or if it is shorter, where another ends."""
        whole, span, found = self.whole, self.clock(duration=duration).duration, []
        spacing = span if parse_duration(span) < DAY_S else "1d"
        for n in count():
            if (offset_s := whole.after(spacing, n)) >= whole.end_s:
                break
            with suppress(InputError):
                found.append(self.clock(whole.moment(offset_s).isoformat(), span).start)
        return found

    def scenario(self, clock: Clock, seed: int, actions: Keys) -> Scenario:
        """The scenario over this stretch, with this seed and with these `control.actions`."""
        values, offset_s = self._values, clock.start_unix - self.whole.start_unix
        if offset_s or clock.steps != self.whole.steps:
            self._dated = self._dated or _mapped(values, (), self._with_dates)
            values = _later(self._dated, offset_s) | {"start": clock.start, "duration": clock.duration}
        if actions:
            control = cast(Json, values.get("control") or {})
            values = values | {"control": control | {"actions": actions}}
        document = Document(values | {"seed": seed})
        return load_document(self._name, document, (), {}, self._files.for_run)

    def _with_dates(self, value: object, key: Key) -> object:
        """A series that counts from the run's start, as one that stays where it is when the start moves."""
        has_own_clock = key[:2] == ("forecast", "yesterday") or key[:3] == (
            "control",
            "stochastic",
            "history",
        )
        if has_own_clock or not takes_series(key):
            return value
        spec = {"every": f"{self.whole.step_s}s", "values": value} if isinstance(value, list) else value
        if not isinstance(spec, dict) or "every" not in spec or "start" in spec:
            return value
        dated = {name: own for name, own in spec.items() if name != "values"} | {"start": self.whole.stamp(0)}
        if "values" in spec:
            dated["file"] = inline(dotted(key), "".join(f"{own}\n" for own in ["value", *spec["values"]]))
        if isinstance(vary := spec.get("vary"), dict):  # its noise follows from how it was written
            typical = {name: own for name, own in spec.items() if name != "vary"}
            dated["vary"] = vary | {"label": vary.get("label") or json.dumps(typical, sort_keys=True)}
        return dated


def _mapped(values: Keys, key: Key, change: Callable[[object, Key], object]) -> dict[str, object]:
    """A copy of nested keys, in which `change` may have put something else in the place of each value."""
    changed = {name: change(value, (*key, name)) for name, value in values.items()}
    return {
        name: _mapped(own, (*key, name), change) if own is values[name] and isinstance(own, dict) else own
        for name, own in changed.items()
    }


def _moved(visits: object, offset_s: float) -> object:
    """Visits that are given in seconds from the run's start, for a run that starts so much later."""
    if not (isinstance(visits, dict) and "arrival_s" in visits):
        return visits
    return {
        key: np.subtract(own, offset_s).tolist() if key.endswith("_s") else own for key, own in visits.items()
    }


def _later(values: dict[str, object], offset_s: float) -> dict[str, object]:
    """For a later start. The day before it is then part of the scenario's own series."""
    if not offset_s:
        return values
    moved = _mapped(values, (), lambda value, key: _moved(value, offset_s) if key[-1] == "visits" else value)
    if isinstance(forecast := moved.get("forecast"), dict) and forecast.pop("yesterday", None):
        parts = values["components"]
        assert isinstance(parts, dict)
        lots = {name: own for name, part in parts.items() if "arrival_s" in (own := part.get("visits") or {})}
        before = {name: {"visits": _moved(own, offset_s - DAY_S)} for name, own in lots.items()}
        forecast["yesterday"] = {"components": before}
    return moved


def _steps_within(clock: Clock, whole: Clock) -> slice | None:
    first, apart_s = divmod(clock.start_unix - whole.start_unix, whole.step)
    fits = clock.step == whole.step and not apart_s and 0 <= first <= whole.steps - clock.steps
    return slice(int(first), int(first) + clock.steps) if fits else None


class _SharedFiles(DataFiles):
    """Reads series and weather once for the whole scenario, and cuts each stretch from that."""

    def __init__(self, whole: Clock) -> None:
        super().__init__(whole)
        self._whole = whole
        self._weather: dict[str, Keys] = {}

    def for_run(self, clock: Clock, understood: Understanding) -> DataFiles:
        """The reader for one episode."""
        files = self.on(clock)
        files.understood = understood
        return files

    def series(self, spec: Keys, unit: str) -> Array:
        """As that of any files."""
        if (steps := _steps_within(self._clock, self._whole)) and ("every" not in spec or "start" in spec):
            with suppress(ValueError):  # the file of a history need not cover the scenario
                return DataFiles.series(self.on(self._whole), spec, unit)[steps]
        return super().series(spec, unit)

    def weather(self, spec: Keys) -> Keys:
        """As that of any files."""
        if steps := _steps_within(self._clock, self._whole):
            with suppress(ValueError):
                if (key := json.dumps(spec)) not in self._weather:
                    self._weather[key] = DataFiles.weather(self.on(self._whole), spec)
                read = self._weather[key].items()
                return {name: own[steps] if isinstance(own, np.ndarray) else own for name, own in read}
        return super().weather(spec)
