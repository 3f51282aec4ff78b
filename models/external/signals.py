"""The numbers that a component exchanges with a foreign plant. Each kind declares its own `Signals`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf

from ...core.errors import suggest
from ..common.weather import IRRADIANCE, MEASURABLE, QUANTITIES
from .channels import Channel
from .devices import COUNTERS, STEP, Hardware, Outside
from .modbus import Modbus

FLOWS = ("p_kw", "heat_kw", "cooling_kw")
"""What enters a balance of the site."""
ZONAL = ("set_hvac_kw", "set_min_c", "set_max_c", "temp_c")
"""These also exist for each zone, as `ATTRIBUTE/ZONE`."""
NO_LIMIT_KW = 1e6
"""The limit that curtails nothing, for a source whose rating is not known."""
SUNSPEC = {
    "pv": (["set_limit_kw"], ["p_kw"]),
    "wind": (["set_limit_kw"], ["p_kw"]),
    "battery": (["set_p_kw"], ["p_kw", "soc"]),
    "load": ([], ["p_kw"]),
    "meter": ([], ["p_kw"]),
    "weather station": ([], ["temp_air_c", "wind_m_per_s", "ghi_w_per_m2"]),
}
"""By kind, the set-points and the readings that SunSpec's models have."""
PLAUSIBLE = {
    "soc": (-0.01, 1.01),
    "on": (0.0, 1.0),
    "temp_c": (-60.0, 100.0),
    "temp_air_c": (-90.0, 70.0),
    "wind_m_per_s": (0.0, 120.0),
    **dict.fromkeys(IRRADIANCE, (-30.0, 2000.0)),  # a pyranometer reads a little below zero at night
}
Fault = tuple[tuple[str, ...], str]
"""The path of a key in a map, and what is wrong with it."""


@dataclass(frozen=True)
class Signals:
    """What can be written to and read from one component's foreign plant.

    The order of `setpoints` and `measurable` lays out a device's default map, to which laboratories wire.
    """

    kind: str
    setpoints: tuple[str, ...]
    measurable: tuple[str, ...]
    """Powers and states. Costs and shortfalls follow from them."""
    zones: tuple[str, ...] = ()
    rating_kw: float = inf
    """The most that it can draw or give, where its kind has such a figure."""
    is_rated: bool = True
    """If not, `rating_kw` is only the most that the scenario expects, and bounds no reading."""

    def _by_zone(self, attrs: Iterable[str]) -> list[str]:
        return [
            key
            for attr in attrs
            for key in ([f"{attr}/{z}" for z in self.zones] if self.zones and attr in ZONAL else [attr])
        ]

    def mapped(self, outside: Outside) -> Outside:
        """A foreign plant, with the default map if it is a device that has none."""
        if isinstance(outside, Modbus) and outside.sunspec:
            written, read = SUNSPEC.get(self.kind, ([], []))
            found = outside.laid_out(written, [key for key in read if key in self.measurable])
            own = {
                way: getattr(outside, way) for way in ("write", "read") if getattr(outside, way) is not None
            }
            return found.model_copy(update=own)
        if not (isinstance(outside, Hardware) and outside.write is None and outside.read is None):
            return outside
        keys = self._by_zone if len(self.zones) > 1 else list[str]
        return outside.laid_out([*keys(self.setpoints), *COUNTERS], [STEP, *keys(self.measurable)])

    def plausible(self, outside: Outside, key: str) -> tuple[float, float]:
        """The range beyond which a reading is absurd: the channel's limits, or else the attribute's."""
        most_kw = 2 * self.rating_kw if self.is_rated else inf
        known = PLAUSIBLE | dict.fromkeys(("p_kw", "available_kw"), (-most_kw, most_kw))
        low, high = known.get(key.partition("/")[0], (-inf, inf))
        channel = (outside.read or {})[key]
        return (
            max(low, -1e9) if channel.min is None else channel.min,
            min(high, 1e9) if channel.max is None else channel.max,
        )

    def unlimited_kw(self, outside: Outside) -> float:
        """The `set_limit_kw` that curtails nothing. Without a rating, the channel may tell of one."""
        if self.is_rated:
            return self.rating_kw
        if (channel := (outside.write or {}).get("set_limit_kw")) is None:
            return NO_LIMIT_KW
        if channel.max is not None:
            return channel.max
        return channel.safe if channel.safe is not None and channel.safe > self.rating_kw else NO_LIMIT_KW

    def faults(self, outside: Outside, weather: Iterable[str] = QUANTITIES) -> Iterator[Fault]:
        """What is wrong with the map of a foreign plant, by key. The scenario has this `weather`."""
        write, read = outside.write or {}, outside.read or {}
        counters = COUNTERS if isinstance(outside, Hardware) else ()
        if not write and not readings_of(outside):
            yield (), "expected something to write or to read"
        yield from self._not_in_sunspec(outside)
        writable = dict.fromkeys([*self.setpoints, *self._by_zone(self.setpoints), *counters, *weather])
        for key, channel in write.items():
            if channel.value is None and key in QUANTITIES and key not in writable:
                yield ("write", key), "the scenario's weather does not have this quantity"
            elif channel.value is None and key not in writable:
                yield ("write", key), f"a {self.kind} has no such set-point; {suggest(key, writable)}"
            yield from _misplaced("write", key, channel, isinstance(outside, Hardware))
        readable = dict.fromkeys([*self.measurable, *self._by_zone(self.measurable), *counters])
        for key, channel in read.items():
            if key in MEASURABLE and key not in readable and self.kind == "weather station":
                yield ("read", key), "controllers need a forecast of it too: give it under weather"
            elif key not in readable:
                yield ("read", key), f"this cannot be measured of a {self.kind}; {suggest(key, readable)}"
            elif key == STEP and STEP not in write:
                yield ("read", key), "a device can only echo the step if it is written too"
            yield from _misplaced("read", key, channel, isinstance(outside, Hardware))

    def _not_in_sunspec(self, outside: Outside) -> Iterator[Fault]:
        if isinstance(outside, Modbus) and outside.sunspec:
            ways = zip(("write", "read"), SUNSPEC.get(self.kind, ([], [])), strict=True)
            for way, known in ways:
                for key, own in (getattr(outside, way) or {}).items():
                    if own.address is None and not (own.sum or own.split) and key not in known:
                        yield (way, key), f"SunSpec has no place for this of a {self.kind}; give its address"


def _misplaced(way: str, key: str, channel: Channel, is_device: bool) -> Iterator[Fault]:
    """Keys that would have no effect where they stand."""
    every = [channel, *channel.points(key).values()]

    def given(*names: str) -> list[str]:
        return [name for name in names if any(getattr(own, name) is not None for own in every)]

    if way == "read" and (given("value", "safe") or any(len(getattr(own, "name", ())) > 1 for own in every)):
        yield (way, key), "value, safe and a list of names are for what is written"
    elif way == "read" and (wrong := given("split", "repeat", "tolerance")):
        yield (way, key), f"{wrong[0]} is for what is written"
    elif way == "write" and (wrong := given("sum", "no_value", "no_value_as")):
        yield (way, key), f"{wrong[0]} is for what is read"
    elif not is_device and (wrong := given("repeat", "tolerance", "no_value", "no_value_as")):
        yield (way, key), f"{wrong[0]} is for devices only"
    elif key in COUNTERS and (wrong := given("sum", "split")):
        yield (way, key), f"a counter has no {wrong[0]}"
    elif any((own.charge, own.discharge, own.idle) != (None,) * 3 for own in (channel, *(channel.sum or ()))):
        yield (way, key), "charge, discharge and idle are the codes of a mode under split"


def readings_of(outside: Outside) -> list[str]:
    """The keys of what is measured of a foreign plant, without its counters."""
    return [key for key in outside.read or () if key not in COUNTERS]
