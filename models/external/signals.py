"""The numbers that a component of any kind exchanges with a foreign plant."""

from collections.abc import Iterable, Iterator
from math import inf

import numpy as np

from ...core.errors import suggest
from ..common.weather import QUANTITIES
from ..components.building.building import Building
from ..components.component import Component
from ..components.custom import Custom
from ..components.renewable import Renewable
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


def setpoints(part: Component) -> list[str]:
    """A lot is told its total power, since no device knows the numbers of its visits."""
    return ["set_p_kw" if attr == "set_car_kw" else attr for attr in part.setpoints]


def measurable(part: Component) -> list[str]:
    """Powers and states. Costs and shortfalls follow from them."""
    states = [key for key, value in part.initial_state().items() if np.isscalar(value) or key in ZONAL]
    known = [attr for attr in part.outputs if attr in (*FLOWS, "available_kw", "hvac_kw", *states)]
    return known + states * isinstance(part, Custom)


def zones(part: Component) -> list[str]:
    return list(part.all_zones) if isinstance(part, Building) else []


def _by_zone(attrs: Iterable[str], names: list[str]) -> list[str]:
    return [
        key
        for attr in attrs
        for key in ([f"{attr}/{z}" for z in names] if names and attr in ZONAL else [attr])
    ]


def outside_of(part: Component) -> Outside:
    """A component's foreign plant, with the default map if it is a device that has none."""
    if not part.foreign:
        raise ValueError(f"{part.name} has no foreign plant")
    outside = part.foreign.outside
    if isinstance(outside, Hardware) and outside.write is None and outside.read is None:
        names = zones(part) if len(zones(part)) > 1 else []
        written, read = _by_zone(setpoints(part), names), _by_zone(measurable(part), names)
        return outside.laid_out([*written, *COUNTERS], [STEP, *read])
    return outside


def readings_of(outside: Outside) -> list[str]:
    return [key for key in outside.read or () if key not in COUNTERS]


def rating_kw(part: Component) -> float:
    """The most that it can draw or give, where its kind has such a figure."""
    if isinstance(part, Renewable):
        return float(part.available_kw.values.max()) if part.available_kw else part.rated_kw or 0.0
    if isinstance(part, Custom):
        return max(part.draws_kw, part.gives_kw)
    return float(getattr(part, "power_kw", getattr(part, "p_max_kw", inf)))


def plausible(part: Component, outside: Outside, key: str) -> tuple[float, float]:
    """The range beyond which a reading is absurd: the channel's limits, or else the attribute's."""
    # A series of available power is no rating: on another day there is more.
    most_kw = inf if getattr(part, "available_kw", None) else 2 * rating_kw(part)
    known = {"soc": (-0.01, 1.01), "on": (0.0, 1.0), "temp_c": (-60.0, 100.0)}
    known |= dict.fromkeys(("p_kw", "available_kw"), (-most_kw, most_kw))
    low, high = known.get(key.partition("/")[0], (-inf, inf))
    channel = (outside.read or {})[key]
    return (
        max(low, -1e9) if channel.min is None else channel.min,
        min(high, 1e9) if channel.max is None else channel.max,
    )


def faults(part: Component, weather: Iterable[str] = QUANTITIES) -> Iterator[tuple[tuple[str, ...], str]]:
    """What is wrong with the map of a component's foreign plant, by key."""
    outside = outside_of(part)
    write, read = outside.write or {}, outside.read or {}
    counters = COUNTERS if isinstance(outside, Hardware) else ()
    if not write and not readings_of(outside):
        yield (), "expected something to write or to read"
    writable = [*setpoints(part), *_by_zone(setpoints(part), zones(part)), *counters, *weather]
    for key, channel in write.items():
        if channel.value is None and key in QUANTITIES and key not in writable:
            yield ("write", key), "the scenario's weather does not have this quantity"
        elif channel.value is None and key not in writable:
            yield (
                ("write", key),
                f"a {part.type} has no such set-point; {suggest(key, dict.fromkeys(writable))}",
            )
    readable = dict.fromkeys([*measurable(part), *_by_zone(measurable(part), zones(part)), *counters])
    for key, channel in read.items():
        if key not in readable:
            yield ("read", key), f"this cannot be measured of a {part.type}; {suggest(key, readable)}"
        elif key == STEP and STEP not in write:
            yield ("read", key), "a device can only echo the step if it is written too"
        elif channel.value is not None or channel.safe is not None or len(getattr(channel, "name", ())) > 1:
            yield ("read", key), "value, safe and a list of names are for what is written"
