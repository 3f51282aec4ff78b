"""Devices at one address: which of them share a connection, their common frame, and what cannot be shared."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Literal

from .devices import COUNTERS, Hardware, Tcp, Udp, points_of
from .modbus import Modbus
from .points import Slot

Way = Literal["write", "read"]
OF_A_CONNECTION = ("baud", "parity", "stop_bits", "rtu", "format", "byte_order", "listen")


def connections(devices: Mapping[str, Hardware]) -> list[dict[str, Hardware]]:
    """The devices by name, in a group for each connection."""
    groups: dict[object, dict[str, Hardware]] = {}
    for name, device in devices.items():
        groups.setdefault((type(device), device.address) if device.shares else name, {})[name] = device
    return list(groups.values())


def frame_of(devices: Mapping[str, Tcp], way: Way) -> dict[tuple[str, str], Slot]:
    """The points of one message by component and key, each with its `name` and its `index` filled in."""
    frame, index = {}, -1
    for name, device in devices.items():
        for key, point in points_of(device.write if way == "write" else device.read).items():
            index = index + 1 if point.index is None else point.index
            names = point.names(f"{name}.{key}" if device.shared else key)
            frame[name, key] = point.model_copy(update={"name": names, "index": index})
    return frame


def clashes(devices: Mapping[str, Hardware]) -> Iterator[tuple[str, str]]:
    """What keeps devices from working side by side, each with the name of one of them."""
    listening: dict[str, str] = {}
    for group in connections(devices):
        (first, model), *others = group.items()
        for name, device in others:
            for key in OF_A_CONNECTION:
                if getattr(device, key, None) != getattr(model, key, None):
                    yield name, f"it shares its connection with {first}, so it needs the same {key}"
        if isinstance(model, Udp) and model.listen and listening.setdefault(model.listen, first) != first:
            other = listening[model.listen]
            yield first, f"{other} listens on {model.listen} too; for one frame, give both shared: true"
        yield from _written_twice(group)


def _written_twice(group: Mapping[str, Hardware]) -> Iterator[tuple[str, str]]:
    writers: dict[str, list[tuple[str, str]]] = {}
    framed = {name: own for name, own in group.items() if isinstance(own, Tcp)}
    for (name, key), point in frame_of(framed, "write").items():
        is_json = framed[name].format == "json"
        for place in [f"the field {n}" for n in point.name] if is_json else [f"index {point.index}"]:
            writers.setdefault(place, []).append((name, key))
    for name, own in group.items():
        for key, (table, address) in own.written_places() if isinstance(own, Modbus) else ():
            unit = getattr(own, "unit", None)
            writers.setdefault(f"the {table} address {address} of unit {unit}", []).append((name, key))

    def meaning(name: str, key: str) -> object:
        """Two that mean the same always write the same."""
        point = points_of(group[name].write)[key]
        if point.value is not None:
            return point.theirs(point.value), None if point.safe is None else point.theirs(point.safe)
        return key if key in COUNTERS or not key.startswith("set_") else (name, key)

    said = set()
    for place, keys in writers.items():
        for one, other in combinations(keys, 2):
            if meaning(*one) != meaning(*other) and (one, other) not in said:
                said.add((one, other))
                yield other[0], f"its {other[1]} and {one[1]} of {one[0]} are both written to {place}"
