"""Components' set-points and readings in the registers of the Modbus units on one connection."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from math import nan
from time import monotonic

from ....models.external.channels import SignalValues
from ....models.external.devices import STEP, points_of
from ....models.external.modbus import Modbus
from ....models.external.points import Register
from . import sunspec
from .bus import Bus, Silence
from .link import NO_VALUE, Delivery, Heard, Link, Refusal, Result, for_each, reason
from .modbus_writes import Writer
from .registers import Place, decode, exponent_in, factor_of, is_mark, places, requests

RESTS_FOR = 3
"""A unit that is silent rests for so many time-outs, if it would hold up another on its connection."""


class ModbusLink(Link):
    """The components take turns, and those that answer go first."""

    def __init__(self, devices: Mapping[str, Modbus], kinds: Mapping[str, str], locks: bool = True) -> None:
        """`kinds` has each component's type, which tells what to look for among SunSpec models."""
        super().__init__(devices)
        self._units, self._kinds = dict(devices), kinds
        self._bus = Bus(
            next(iter(devices.values())), max(device.timeout for device in devices.values()), locks
        )
        self._writers: dict[str, Writer] = {}
        self._readable: dict[str, Sequence[range]] = {}
        self._silent: dict[int, tuple[float, Silence]] = {}
        """By unit, until when it rests, and why."""
        self.found: dict[str, str] = {}
        """For each component with `sunspec`, what its device says that it is."""

    def prepare(self, name: str) -> None:
        """Look for the channels that have no address among the device's SunSpec models."""
        device = self._units[name]
        if device.sunspec:

            def read(address: int, count: int) -> list[int]:
                request = [("holding", address + n) for n in range(count)]
                return list(self._bus.read(device.unit, request).values())

            models = self._turn(name, lambda: sunspec.Models(read))
            self.found[name], self._readable[name] = models.description, models.ranges
            beside = {self._kinds[other] for other, own in self._units.items() if own.unit == device.unit}
            models.has_pv |= "pv" in beside
            self.devices[name] = self._units[name] = sunspec.mapped(device, self._kinds[name], models)

    def _turn(self, name: str, call: Callable[[], Result], urgent: bool = False) -> Result:
        unit = self._units[name].unit
        if unit in self._silent and monotonic() < self._silent[unit][0] and not urgent:
            raise self._silent[unit][1].with_traceback(None)
        try:
            result = call()
        except OSError as error:
            if isinstance(error, Silence):
                others = {own.unit for own in self._units.values()} - {unit, *self._silent}
                rest_s = RESTS_FOR * self._bus.timeout_s if others else 0.05
                self._silent[unit] = monotonic() + rest_s, error
            if not isinstance(error, Refusal) and name in self._writers:
                self._writers[name].forget()
            raise
        self._silent.pop(unit, None)
        return result

    def _in_turn(self, names: Collection[str]) -> list[str]:
        return sorted(names, key=lambda name: self._units[name].unit in self._silent)

    def write(self, values: Mapping[str, SignalValues], last: bool = False) -> dict[str, Delivery | OSError]:
        """Write the registers of each component's map."""

        def write(name: str) -> Delivery:
            if not values[name]:
                return Delivery({})
            if name not in self._writers:
                self._writers[name] = Writer(self._bus, self._units[name])
            writer = self._writers[name]
            return self._turn(name, lambda: (writer.leave if last else writer.write)(values[name]), last)

        return for_each(self._in_turn(values), write)

    def leave(self, safe: Mapping[str, SignalValues]) -> dict[str, str]:
        """No component hands control back before all have their safe values.

        A device may ignore what comes after that. One try is enough, since each writer tries again.
        """
        failures: dict[str, list[str]] = {}
        for is_last in (False, True):
            values = {}
            for name, own in safe.items():
                points = points_of(self._units[name].write)
                values[name] = {
                    k: v for k, v in own.items() if (k == STEP or points[k].hands_back) == is_last
                }
            for name, result in self.write(values, last=True).items():
                if isinstance(result, OSError):
                    failures.setdefault(name, []).append(reason(result))
        return {name: "; ".join(reasons) for name, reasons in failures.items()}

    def read(self, names: Collection[str], wait_s: float) -> dict[str, Heard | OSError]:
        """Poll the registers of each component's readings."""
        return for_each(self._in_turn(names), lambda name: self.poll(name, points_of(self._units[name].read)))

    def poll(self, name: str, points: Mapping[str, Register]) -> Heard:
        """These points of a component's device. If it does not answer a request, the rest are skipped."""
        device, heard = self._units[name], Heard()
        words, refused = self._turn(name, lambda: self._fetch(name, points))
        for key, point in points.items():
            if key in refused:
                heard[key] = refused[key]
                continue
            number = decode([words[at] for at in places(point)], point, device.word_order)
            exponent = exponent_in(words[factor_of(point)[0]]) if factor_of(point) else 0
            factor = f" × 10^{'?' if exponent is None else exponent}" if factor_of(point) else ""
            self.raw[name, key] = (f"{number}" if point.is_whole else f"{number:.7g}") + factor
            scaled = nan if exponent is None else float(number * 10.0**exponent)
            heard[key] = NO_VALUE if is_mark(number, point) else scaled
        return heard

    def _fetch(self, name: str, points: Mapping[str, Register]) -> tuple[dict[Place, int], dict[str, str]]:
        unit, words, refused = self._units[name].unit, dict[Place, int](), dict[str, str]()
        needs = {key: sorted(filter(None, [places(own), factor_of(own)])) for key, own in points.items()}
        rest = {tuple(value) for key, own in needs.items() if key != STEP for value in own}
        # The echo is read first, so that what follows is no older than it.
        values = [*needs.get(STEP, ()), *map(list, sorted(rest))]
        for request in requests(values, self._readable.get(name, ())):
            with suppress(Refusal):
                words |= self._bus.read(unit, request)
        # One register that is refused must not cost the readings beside it.
        for key, own in needs.items():
            try:
                if not all(place in words for value in own for place in value):
                    for request in requests(own):
                        words |= self._bus.read(unit, request)
            except Refusal as refusal:
                refused[key] = str(refusal)
        return words, refused

    def close(self) -> None:
        """Close the connection."""
        self._bus.close()
