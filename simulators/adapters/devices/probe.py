"""Reads all that the devices of one connection have to tell, and writes nothing."""

from collections.abc import Iterator, Mapping
from math import isnan
from time import monotonic
from typing import NamedTuple

from ....models.external.channels import Channel
from ....models.external.devices import COUNTERS, Hardware, Mqtt, Tcp, Udp, points_of
from ....models.external.modbus import Modbus
from ....models.external.points import BITS, Register
from ....models.external.sharing import frame_of
from ....models.external.signals import Signals
from ..protocols.link import NO_VALUE, BadMap, Heard, Link, merged, reason
from ..protocols.modbus import ModbusLink
from ..protocols.mqtt import topics_of
from ..protocols.opening import link_to
from .samples import LIKE_AN_INTEGER, is_tiny

NOTHING = "nothing has come"
UNUSABLE = "its scale factor is not usable"


class Line(NamedTuple):
    """One channel, or one of its terms or parts."""

    way: str
    channel: str
    place: str = ""
    raw: str = ""
    value: float | None = None
    """In our unit."""
    note: str = ""
    is_fault: bool = False


class Probed(NamedTuple):
    """What one component's device has told."""

    title: str
    lines: list[Line]
    failure: str = ""


def probe(devices: Mapping[str, Hardware], signals: Mapping[str, Signals]) -> dict[str, Probed]:
    """A device that sends when it likes is listened to for its `max_age`."""
    link = link_to(devices, {name: own.kind for name, own in signals.items()})
    try:
        heard = (
            {name: _poll(link, name) for name in devices} if isinstance(link, ModbusLink) else _listen(link)
        )
    finally:
        link.close()
    found = {}
    for name, device in link.devices.items():
        said = link.found.get(name) if isinstance(link, ModbusLink) else None
        title, own = device.where + (f": {said}" if said else ""), heard[name]
        if isinstance(own, str):
            channels = ", ".join([*(device.read or ()), *(device.write or ())][:8])
            found[name] = Probed(
                title, [], f"{device.where} {own}" + ("" if said else f", so nothing is known of {channels}")
            )
        else:
            found[name] = Probed(title, [*_lines(link, name, signals[name], own)])
    return found


def _poll(link: ModbusLink, name: str) -> Heard | str:
    """The registers of its set-points are read too, as `write/KEY`."""
    try:
        link.prepare(name)
        device = link.devices[name]
        assert isinstance(device, Modbus)
        heard = link.poll(name, points_of(device.read))
    except BadMap as error:
        return str(error)
    except OSError as error:
        return f"cannot be read ({reason(error)})"
    written = {f"write/{key}": own for key, own in points_of(device.write).items()}
    try:
        return heard | link.poll(name, written)
    except OSError as error:
        return heard | dict.fromkeys(written, reason(error)) if heard else f"cannot be read ({reason(error)})"


def _listen(link: Link) -> dict[str, Heard | str]:
    devices, heard = link.devices, {name: Heard() for name in link.devices}
    wanted = {name: points_of(device.read).keys() for name, device in devices.items()}
    deadline = monotonic() + max(device.max_age for device in devices.values())
    if not any(device.write for device in devices.values()) and isinstance(next(iter(devices.values())), Udp):
        link.write({name: {} for name in devices})  # an empty message tells a meter where to reply
    while True:
        for name, own in link.read(devices, 0.1).items():
            if isinstance(own, OSError):
                return dict.fromkeys(devices, f"cannot be read ({reason(own)})")
            heard[name] = merged(heard[name], own)
        if monotonic() > deadline or all(
            not isinstance(heard[name].get(key, NOTHING), str) for name in devices for key in wanted[name]
        ):
            return {**heard}


def _lines(link: Link, name: str, signals: Signals, heard: Heard) -> Iterator[Line]:
    device = link.devices[name]
    for key, channel in (device.read or {}).items():
        points, numbers = channel.points(key), dict[str, float]()
        for label, point in points.items():
            theirs = heard.get(label, _silence(device))
            if theirs == NO_VALUE and point.no_value_as is not None:
                theirs = point.theirs(point.no_value_as)
            line = _line(link, name, "read", label, point, theirs)
            numbers |= {} if isinstance(theirs, str) else {label: theirs}
            yield line if channel.sum else _judged(line, device, signals)
        if channel.sum:
            yield _judged(
                Line("read", key, "their sum", value=channel.gathered(key, numbers)), device, signals
            )
    for label, point in points_of(device.write).items():
        line = _line(link, name, "write", label, point, heard.get(f"write/{label}", ""))
        # Many a register can only be written, but no set-point can do without its scale factor.
        is_unread = not line.raw and getattr(point, "scale_factor", None) is not None
        is_fault = is_unread or line.note == UNUSABLE
        doubt = "; either it can only be written, or its address is wrong" if "refused" in line.note else ""
        yield line._replace(is_fault=is_fault, note=line.note if is_fault else line.note + doubt)


def _silence(device: Hardware) -> str:
    needs_writing = isinstance(device, Udp) and device.write and not device.listen
    return NOTHING + ("; it replies to set-points, and none is sent" if needs_writing else "")


def _line(link: Link, name: str, way: str, label: str, point: Channel, theirs: float | str) -> Line:
    raw = link.raw.get((name, label if way == "read" else f"write/{label}"))
    raw = raw or ("" if isinstance(theirs, str) else f"{theirs:.7g}")
    line = Line(way, label, _place(link, name, way, label, point), raw)
    if raw.endswith("?"):
        return line._replace(note=UNUSABLE, is_fault=True)
    if isinstance(theirs, str):
        return line._replace(note=theirs, is_fault=True)
    if isnan(theirs):
        return line._replace(note="it is no number", is_fault=True)
    return line._replace(value=point.ours(theirs), note=LIKE_AN_INTEGER if is_tiny(theirs) else "")


def _judged(line: Line, device: Hardware, signals: Signals) -> Line:
    low, high = signals.plausible(device, line.channel)
    if line.value is None or low <= line.value <= high or line.channel in COUNTERS:
        return line
    return line._replace(note=f"absurd: expected {low:g} to {high:g}", is_fault=True)


def _place(link: Link, name: str, way: str, label: str, point: Channel) -> str:
    device = link.devices[name]
    if isinstance(point, Register):
        return f"{point.table} {point.address}" + ("" if point.table in BITS else f", {point.type}")
    if isinstance(device, Mqtt):
        topics = topics_of(name, device)[way == "read"].points
        topic, own = next((topic, own[label]) for topic, own in topics.items() if label in own)
        return topic if own.topic and not own.name else f"{topic}, {own.names(label)[0]}"
    framed = {other: own for other, own in link.devices.items() if isinstance(own, Tcp)}
    slot = frame_of(framed, "read" if way == "read" else "write")[name, label]
    return slot.name[0] if framed[name].format == "json" else f"index {slot.index}"
