"""The device's end of each protocol, for emulated components."""

import asyncio
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import ceil, isfinite, log10
from select import select
from threading import Event
from time import monotonic
from typing import Any, Protocol

from ....models.external.channels import Register
from ....models.external.devices import LOOPBACK, Modbus, Mqtt, Tcp, Udp, split_address
from ....models.external.signals import STEP
from ..datagram import Framing
from ..modbus import Place, decode, encode, places, span
from ..mqtt import MqttLink, topics_of
from .device import Emulated

TICK_S = 0.05


class Server(Protocol):
    """It is listening once it has been made."""

    port: int

    def serve(self, stop: Event) -> None:
        """Answer until `stop` is set, and then close."""


class _Pulse:
    """When a device that has not been asked should speak."""

    def __init__(self, emulated: Emulated) -> None:
        self._every_s = emulated.device.every
        if STEP not in (emulated.device.write or {}):
            self._every_s = min(self._every_s, emulated.wall_step_s / 2)
        self._next_at = 0.0

    def due(self) -> bool:
        if due := monotonic() >= self._next_at:
            self._next_at = monotonic() + self._every_s
        return due


class UdpServer:
    """One device on a UDP port."""

    def __init__(self, emulated: Sequence[Emulated], host: str, port: int) -> None:
        (self._emulated,) = emulated
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((host, port))
        self.port = self._socket.getsockname()[1]

    def serve(self, stop: Event) -> None:
        """Answer each datagram, and report to the last sender at the device's own pace."""
        emulated, device, pulse = self._emulated, self._emulated.device, _Pulse(self._emulated)
        assert isinstance(device, Udp)
        into, out = Framing(device, device.write), Framing(device, device.read)
        listen = split_address(device.listen) if device.listen else None
        peer = listen and (LOOPBACK, listen[1])
        with self._socket as link:
            while not stop.is_set():
                with suppress(OSError):
                    if asked := bool(select([link], [], [], TICK_S)[0]):
                        message, sender = link.recvfrom(65536)
                        peer = (sender[0], listen[1]) if listen else sender
                        emulated.receive(into.unpack(message))
                    if peer and (pulse.due() or asked):
                        link.sendto(out.pack(emulated.readings()), peer)


class TcpServer:
    """One device on a TCP port, for any number of clients."""

    def __init__(self, emulated: Sequence[Emulated], host: str, port: int) -> None:
        (self._emulated,) = emulated
        self._socket = socket.create_server((host, port))
        self.port = self._socket.getsockname()[1]

    def serve(self, stop: Event) -> None:
        """Answer each message, and report to every client at the device's own pace."""
        emulated, device, pulse = self._emulated, self._emulated.device, _Pulse(self._emulated)
        assert isinstance(device, Tcp)
        clients, out = dict[socket.socket, Framing](), Framing(device, device.read)
        while not stop.is_set():
            ready, due = select([self._socket, *clients], [], [], TICK_S)[0], pulse.due()
            for client, into in list(clients.items()):
                try:
                    if client in ready:
                        if not (received := client.recv(65536)):
                            raise ConnectionError
                        for message in into.split(received):
                            emulated.receive(into.unpack(message))
                    if due or client in ready:
                        client.sendall(out.pack(emulated.readings()))
                except OSError:
                    client.close()
                    del clients[client]
            if self._socket in ready:
                client, _ = self._socket.accept()
                client.settimeout(device.timeout)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                clients[client] = Framing(device, device.write)
        for link in (self._socket, *clients):
            link.close()


class MqttServer:
    """Another client of the scenario's broker."""

    def __init__(self, emulated: Sequence[Emulated], host: str, port: int) -> None:
        (self._emulated,) = emulated
        device = self._emulated.device
        assert isinstance(device, Mqtt)
        setpoints, readings = topics_of(self._emulated.part.name, device)
        self._link, self.port = MqttLink(device, readings, setpoints, {}), device.port
        self._link.discard()

    def serve(self, stop: Event) -> None:
        """Answer each set-point, and publish readings at the device's own pace."""
        pulse = _Pulse(self._emulated)
        while not stop.is_set():
            try:
                if values := self._link.read(TICK_S):
                    self._emulated.receive(values)
                if pulse.due() or values:
                    self._link.write(self._emulated.readings())
            except OSError:
                stop.wait(2 * TICK_S)
        self._link.close()


class ModbusServer:
    """All units at one port."""

    def __init__(self, emulated: Sequence[Emulated], host: str, port: int) -> None:
        from pymodbus.server import ModbusTcpServer

        socket.create_server((host, port)).close()  # pymodbus would not say why it cannot listen

        async def listen() -> Any:
            server = ModbusTcpServer([_unit(one) for one in emulated], address=(host, port))
            await server.serve_forever(background=True)
            return server

        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._server = self._runner.run(listen())
        self.port = self._server.transport.sockets[0].getsockname()[1]

    def serve(self, stop: Event) -> None:
        """Let pymodbus answer requests until `stop` is set."""

        async def until_stopped() -> None:
            while not stop.is_set():
                await asyncio.sleep(TICK_S)
            await self._server.shutdown()

        with self._runner:
            self._runner.run(until_stopped())


def _exponents(emulated: Emulated, device: Modbus) -> dict[Place, int]:
    """For each scale factor, the finest at which all plausible values fit."""
    found: dict[Place, int] = {}
    for key, own in [*(device.write or {}).items(), *(device.read or {}).items()]:
        if own.scale_factor is not None:
            ends = (
                emulated.part.signals().plausible(device, key) if key in (device.read or {}) else own.limits
            )
            most = max(abs(own.theirs(end)) for end in ends)
            bounded = isfinite(most) and 0 < max(map(abs, ends)) < 1e9
            exponent = max(ceil(log10(most / span(own)[1])), -10) if bounded else 0
            place = (own.table, own.scale_factor)
            found[place] = max(found.get(place, exponent), exponent)
    return found


def _unit(emulated: Emulated) -> Any:
    from pymodbus.simulator import DataType, SimData, SimDevice

    device = emulated.device
    assert isinstance(device, Modbus)
    write, read, exponents = device.write or {}, device.read or {}, _exponents(emulated, device)

    def exponent(register: Register) -> int:
        return 0 if register.scale_factor is None else exponents[register.table, register.scale_factor]

    async def on_access(
        code: int, first: int, address: int, count: int, held: list[int], new: Sequence[int] | None
    ) -> None:
        table = "input" if code == 4 else "holding"
        if new:
            words = dict(enumerate(new, address))
            values = {
                key: decode([words[at] for _, at in places(own)], own, device.word_order, exponent(own))
                for key, own in write.items()
                if all(at in words for _, at in places(own))
            }
            emulated.receive({key: value for key, value in values.items() if value is not None})
            return
        for key, value in emulated.readings().items():
            if (own := read[key]).table == table:
                at = own.address - first
                held[at : at + own.words] = encode(value, own, device.word_order, exponent(own))

    start = {place: 0 for own in [*write.values(), *read.values()] for place in places(own)}
    start |= {place: power % 0x10000 for place, power in exponents.items()}
    holding, inputs = (
        [
            SimData(at, values=word, datatype=DataType.REGISTERS)
            for (own, at), word in start.items()
            if own == table
        ]
        or [SimData(0)]
        for table in ("holding", "input")
    )
    bits = [SimData(0, datatype=DataType.BITS)]
    return SimDevice(device.unit, (bits, [*bits], holding, inputs), action=on_access)


SERVERS: dict[str, Callable[[Sequence[Emulated], str, int], Server]] = {
    "modbus": ModbusServer,
    "mqtt": MqttServer,
    "tcp": TcpServer,
    "udp": UdpServer,
}
