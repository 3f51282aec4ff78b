"""Serves a scenario's devices from the built-in simulators, so that a run can be rehearsed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event, Thread

from ..core.context import Keys
from ..core.errors import InputError, suggest
from ..models.external.devices import LOOPBACK, Hardware, Modbus, Mqtt
from ..simulators.adapters.emulator.device import Emulated
from ..simulators.adapters.emulator.servers import SERVERS, TICK_S, Server
from ..simulators.adapters.extras import require
from .loading import Scenario, load

FIRST_PORT = 5020
REHEARSAL = "rehearsal/"


def devices_in(scenario: Scenario) -> dict[str, Hardware]:
    """The components whose plant is a device, each with its map filled in."""
    found = {name: part.outside() for name, part in scenario.site.components.items() if part.foreign}
    return {name: outside for name, outside in found.items() if isinstance(outside, Hardware)}


def with_devices(
    scenario: Scenario, names: Sequence[str], protocol: str | None
) -> tuple[Scenario, list[str]]:
    """The components to serve, and a scenario in which they are devices: if need be, with the default map."""
    parts, devices = scenario.site.components, devices_in(scenario)
    if protocol and protocol not in SERVERS:
        raise InputError(f"--over {protocol}: {suggest(protocol, SERVERS)}")
    for name in names:
        if name not in parts:
            raise InputError(f"--only {name}: there is no such component; {suggest(name, parts)}")
    chosen = [*dict.fromkeys(names)] or [
        name for name, part in parts.items() if name in devices or (protocol and not part.foreign)
    ]
    new = [name for name in chosen if name not in devices]
    if not chosen or (new and not protocol):
        what = f"{new[0]} is no device" if new else "this scenario has no device"
        raise InputError(f"{what}: give it a plant, or add --over with one of {', '.join(SERVERS)}")
    plants = {
        f"components.{name}.plant": {protocol: {} if protocol == "mqtt" else {"port": FIRST_PORT + n}}
        for n, name in enumerate(new)
    }
    return load(scenario, plants), chosen


def _renamed(name: str, device: Mqtt) -> Keys:
    values = device.dump()
    values["topic"] = REHEARSAL + (device.topic or f"microgrid/{name}")
    for channel in (*values.get("write", {}).values(), *values.get("read", {}).values()):
        if "topic" in channel:
            channel["topic"] = REHEARSAL + channel["topic"]
    return values


@contextmanager
def emulating(
    real: Scenario,
    mapped: Scenario,
    names: Sequence[str],
    say: Callable[[str], None],
    host: str = LOOPBACK,
    apart: bool = False,
) -> Iterator[Scenario]:
    """Serve these devices of `mapped` with the physics that they have in `real`. Yields a scenario for them.

    `apart` keeps clear of the real devices: it takes free ports, and MQTT topics of its own.
    """
    if apart:
        brokered = {name: own for name, own in devices_in(mapped).items() if isinstance(own, Mqtt)}
        mapped = load(mapped, {f"components.{n}.plant.mqtt": _renamed(n, own) for n, own in brokered.items()})
    groups: dict[tuple[str, str, str], list[Emulated]] = {}
    for name in names:
        part = mapped.site.components[name]
        assert part.foreign
        one = Emulated(part, real.site.components[name].built, mapped.site, say)
        require(one.device)
        shares = isinstance(one.device, Modbus)
        groups.setdefault((part.foreign.key, one.device.address, "" if shares else name), []).append(one)

    stop, threads, moved = Event(), list[Thread](), dict[str, object]()
    try:
        for (protocol, address, _), group in groups.items():
            server = _listening(protocol, group, host, 0 if apart else group[0].device.port)
            threads.append(Thread(target=server.serve, args=(stop,), daemon=True))
            threads[-1].start()
            for one in group:
                place = f"components.{one.part.name}.plant.{protocol}"
                if protocol != "mqtt":
                    moved |= {f"{place}.host": host, f"{place}.port": server.port}
                if protocol == "udp":
                    moved[f"{place}.listen"] = None  # it may be on the laboratory's network
                where = address if protocol == "mqtt" else f"{host}:{server.port}"
                say(f"{one.part.name}: {protocol} at {where}")
        threads.append(Thread(target=_watch, args=(stop, [*groups.values()]), daemon=True))
        threads[-1].start()
        yield load(mapped, moved)
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _listening(protocol: str, group: list[Emulated], host: str, port: int) -> Server:
    name, units = group[0].part.name, [getattr(one.device, "unit", None) for one in group]
    if len(set(units)) < len(units):
        raise InputError(
            f"{name}: components at {group[0].device.address} can be emulated only with a unit each"
        )
    try:
        server: Server = SERVERS[protocol](group, host, port)
    except OSError as error:
        what = (
            f"reach the broker {group[0].device.address}"
            if protocol == "mqtt"
            else f"listen on {host}:{port}"
        )
        raise InputError(f"{name}: cannot {what}: {error.strerror or error}") from None
    return server


def _watch(stop: Event, groups: list[list[Emulated]]) -> None:
    while not stop.wait(2 * TICK_S):
        for one in (one for group in groups for one in group):
            one.watch()
