"""Serves a scenario's devices from the built-in simulators, so that a run can be rehearsed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from threading import Event, Thread

from ..core.context import Keys
from ..core.errors import InputError, suggest
from ..models.external.channels import SignalValues
from ..models.external.devices import LOOPBACK, Mqtt
from ..models.external.sharing import clashes, connections
from ..models.site import Site, plant_key
from ..simulators.adapters.emulator.behaviour import Behaviour, Physics, SiteMeter, Sky
from ..simulators.adapters.emulator.device import Emulated
from ..simulators.adapters.emulator.servers import SERVERS, TICK_S, Server
from ..simulators.adapters.extras import require
from .loading import Scenario, load
from .readers.yaml_file import dotted

FIRST_PORT = 5020
REHEARSAL = "rehearsal/"


def with_devices(
    scenario: Scenario, names: Sequence[str], protocol: str | None
) -> tuple[Scenario, list[str]]:
    """The components to serve, and a scenario in which they are devices: if need be, with the default map."""
    parts, devices = scenario.site.components | scenario.site.replaced, scenario.site.devices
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
        for point in (channel, *channel.get("sum", ()), *channel.get("split", {}).values()):
            if "topic" in point:
                point["topic"] = REHEARSAL + point["topic"]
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
        brokered = {name: own for name, own in mapped.site.devices.items() if isinstance(own, Mqtt)}
        mapped = load(mapped, {_key(name, "mqtt"): _renamed(name, own) for name, own in brokered.items()})
    emulated = _emulated(real.site, mapped.site, names, say)
    stop, threads, moved = Event(), list[Thread](), dict[str, object]()
    try:
        for group in connections({name: one.device for name, one in emulated.items()}):
            device = next(iter(group.values()))
            protocol, is_serial = type(device).__name__.lower(), bool(getattr(device, "serial", None))
            port = 0 if apart or is_serial else device.port
            server = _listening(protocol, [emulated[name] for name in group], host, port)
            threads.append(Thread(target=server.serve, args=(stop,), daemon=True))
            threads[-1].start()
            changes: dict[str, object] = {} if protocol == "mqtt" else {"host": host, "port": server.port}
            changes |= {"serial": None, "rtu": True} if is_serial else {}
            changes |= {"listen": None} if protocol == "udp" else {}  # it may be on the laboratory's network
            where = device.address if protocol == "mqtt" else f"{host}:{server.port}"
            for name in group:
                moved |= {f"{_key(name, protocol)}.{key}": value for key, value in changes.items()}
                say(f"{name}: {protocol} at {where}" + (", as RTU over TCP" if is_serial else ""))
        threads.append(Thread(target=_watch, args=(stop, [*emulated.values()]), daemon=True))
        threads[-1].start()
        yield load(mapped, moved)
    finally:
        stop.set()
        for thread in threads:
            thread.join()


def _key(name: str, protocol: str) -> str:
    return dotted((*plant_key(name), protocol))


def _emulated(
    real: Site, mapped: Site, names: Sequence[str], say: Callable[[str], None]
) -> dict[str, Emulated]:
    built, emulated = real.as_built().components, dict[str, Emulated]()

    def served() -> list[SignalValues]:
        return [one.values() for name, one in emulated.items() if name in built]

    # In the scenario's order, which is that of a shared frame.
    for name, part in ((name, part) for name, part in mapped.replaced.items() if name in names):
        behaviour: Behaviour
        if name == "grid":
            behaviour = SiteMeter(served, [own for key, own in built.items() if key not in names], mapped)
        else:
            behaviour = Sky(mapped) if name == "weather" else Physics(built[name], mapped)
        emulated[name] = Emulated(name, part, behaviour, mapped, say)
        require(emulated[name].device)
    for name, clash in clashes({name: one.device for name, one in emulated.items()}):
        raise InputError(f"{name}: {clash}")
    return emulated


def _listening(protocol: str, group: list[Emulated], host: str, port: int) -> Server:
    name = group[0].name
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


def _watch(stop: Event, emulated: list[Emulated]) -> None:
    while not stop.wait(2 * TICK_S):
        for one in emulated:
            one.watch()
