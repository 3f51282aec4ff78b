"""The numbers that a component exchanges with a foreign plant. Each kind declares its own `Signals`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf

from ...core.errors import suggest
from ..common.weather import QUANTITIES
from .devices import Hardware, Outside

STEP = "step"
"""The number of the step, from 1, and 0 outside a run. A device that echoes it shows what it has seen."""
HEARTBEAT = "heartbeat"
"""A counter that changes for as long as its sender is alive."""
COUNTERS = (HEARTBEAT, STEP)

FLOWS = ("p_kw", "heat_kw", "cooling_kw")
"""What enters a balance of the site."""
ZONAL = ("set_hvac_kw", "set_min_c", "set_max_c", "temp_c")
"""These also exist for each zone, as `ATTRIBUTE/ZONE`."""

SignalValues = dict[str, float]
"""Set-points or readings of a foreign plant, by their keys in its map."""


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
    bounds_readings: bool = True
    """Whether a power of more than twice `rating_kw` is an absurd reading."""

    def _by_zone(self, attrs: Iterable[str]) -> list[str]:
        return [
            key
            for attr in attrs
            for key in ([f"{attr}/{z}" for z in self.zones] if self.zones and attr in ZONAL else [attr])
        ]

    def mapped(self, outside: Outside) -> Outside:
        """A foreign plant, with the default map if it is a device that has none."""
        if not (isinstance(outside, Hardware) and outside.write is None and outside.read is None):
            return outside
        keys = self._by_zone if len(self.zones) > 1 else list[str]
        return outside.laid_out([*keys(self.setpoints), *COUNTERS], [STEP, *keys(self.measurable)])

    def plausible(self, outside: Outside, key: str) -> tuple[float, float]:
        """The range beyond which a reading is absurd: the channel's limits, or else the attribute's."""
        most_kw = 2 * self.rating_kw if self.bounds_readings else inf
        known = {"soc": (-0.01, 1.01), "on": (0.0, 1.0), "temp_c": (-60.0, 100.0)}
        known |= dict.fromkeys(("p_kw", "available_kw"), (-most_kw, most_kw))
        low, high = known.get(key.partition("/")[0], (-inf, inf))
        channel = (outside.read or {})[key]
        return (
            max(low, -1e9) if channel.min is None else channel.min,
            min(high, 1e9) if channel.max is None else channel.max,
        )

    def faults(
        self, outside: Outside, weather: Iterable[str] = QUANTITIES
    ) -> Iterator[tuple[tuple[str, ...], str]]:
        """What is wrong with the map of a foreign plant, by key. The scenario has this `weather`."""
        write, read = outside.write or {}, outside.read or {}
        counters = COUNTERS if isinstance(outside, Hardware) else ()
        if not write and not readings_of(outside):
            yield (), "expected something to write or to read"
        writable = dict.fromkeys([*self.setpoints, *self._by_zone(self.setpoints), *counters, *weather])
        for key, channel in write.items():
            if channel.value is None and key in QUANTITIES and key not in writable:
                yield ("write", key), "the scenario's weather does not have this quantity"
            elif channel.value is None and key not in writable:
                yield ("write", key), f"a {self.kind} has no such set-point; {suggest(key, writable)}"
        readable = dict.fromkeys([*self.measurable, *self._by_zone(self.measurable), *counters])
        for key, channel in read.items():
            if key not in readable:
                yield ("read", key), f"this cannot be measured of a {self.kind}; {suggest(key, readable)}"
            elif key == STEP and STEP not in write:
                yield ("read", key), "a device can only echo the step if it is written too"
            elif (channel.value, channel.safe) != (None, None) or len(getattr(channel, "name", ())) > 1:
                yield ("read", key), "value, safe and a list of names are for what is written"


def readings_of(outside: Outside) -> list[str]:
    """The keys of what is measured of a foreign plant, without its counters."""
    return [key for key in outside.read or () if key not in COUNTERS]
