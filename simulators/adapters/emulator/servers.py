"""The device's end of each protocol, for emulated components."""

import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from select import select
from threading import Event
from time import monotonic
from typing import Protocol

from ....models.external.devices import LOOPBACK, STEP, Mqtt, Tcp, Udp, split_address
from ....models.external.sharing import Way
from ..protocols.broker import Broker
from ..protocols.frames import Framing
from ..protocols.link import Heard
from ..protocols.mqtt import topics_of
from .device import Emulated
from .modbus_server import ModbusServer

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


class _Framed:
    """The devices that share a frame."""

    def __init__(self, emulated: Sequence[Emulated]) -> None:
        self._emulated, self._pulse = {one.name: one for one in emulated}, _Pulse(emulated[0])
        self._devices = {one.name: one.device for one in emulated if isinstance(one.device, Tcp)}
        self._device, self._out = self._devices[emulated[0].name], self._framing("read")

    def _framing(self, way: Way) -> Framing:
        return Framing(self._devices, way)

    def _receive(self, heard: dict[str, Heard]) -> None:
        for name, own in heard.items():
            self._emulated[name].receive(own)

    def _message(self) -> bytes:
        return self._out.pack({name: one.readings() for name, one in self._emulated.items()})


class UdpServer(_Framed):
    """One frame on a UDP port."""

    def __init__(self, emulated: Sequence[Emulated], host: str, port: int) -> None:
        super().__init__(emulated)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((host, port))
        self.port = self._socket.getsockname()[1]

    def serve(self, stop: Event) -> None:
        """Answer each datagram, and report to the last sender at the device's own pace."""
        assert isinstance(self._device, Udp)
        into, listen = (
            self._framing("write"),
            split_address(self._device.listen) if self._device.listen else None,
        )
        peer = listen and (LOOPBACK, listen[1])
        with self._socket as link:
            while not stop.is_set():
                with suppress(OSError):
                    if asked := bool(select([link], [], [], TICK_S)[0]):
                        message, sender = link.recvfrom(65536)
                        peer = (sender[0], listen[1]) if listen else sender
                        self._receive(into.unpack(message))
                    if peer and (self._pulse.due() or asked):
                        link.sendto(self._message(), peer)


class TcpServer(_Framed):
    """One frame on a TCP port, for any number of clients."""

    def __init__(self, emulated: Sequence[Emulated], host: str, port: int) -> None:
        super().__init__(emulated)
        self._socket = socket.create_server((host, port))
        self.port = self._socket.getsockname()[1]

    def serve(self, stop: Event) -> None:
        """Answer each message, and report to every client at the device's own pace."""
        clients: dict[socket.socket, Framing] = {}
        while not stop.is_set():
            ready, due = select([self._socket, *clients], [], [], TICK_S)[0], self._pulse.due()
            for client, into in list(clients.items()):
                try:
                    if client in ready:
                        if not (received := client.recv(65536)):
                            raise ConnectionError
                        for message in into.split(received):
                            self._receive(into.unpack(message))
                    if due or client in ready:
                        client.sendall(self._message())
                except OSError:
                    client.close()
                    del clients[client]
            if self._socket in ready:
                client, _ = self._socket.accept()
                client.settimeout(self._device.timeout)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                clients[client] = self._framing("write")
        for link in (self._socket, *clients):
            link.close()


class MqttServer:
    """Another client of the scenario's broker."""

    def __init__(self, emulated: Sequence[Emulated], host: str, port: int) -> None:
        (self._emulated,) = emulated
        device = self._emulated.device
        assert isinstance(device, Mqtt)
        self._setpoints, self._readings = topics_of(self._emulated.name, device)
        self._broker, self.port = Broker(device, list(self._setpoints.points)), device.port
        self._broker.receive(0.0)

    def serve(self, stop: Event) -> None:
        """Answer each set-point, and publish readings at the device's own pace."""
        pulse = _Pulse(self._emulated)
        while not stop.is_set():
            try:
                messages = [message for message in self._broker.receive(TICK_S) if not message.retained]
                for message in messages:
                    self._emulated.receive(self._setpoints.unpack(message.topic, message.payload))
                if pulse.due() or messages:
                    for topic, payload in self._readings.pack(self._emulated.readings()).items():
                        self._broker.publish(topic, payload)
            except OSError:
                stop.wait(2 * TICK_S)
        self._broker.close()


SERVERS: dict[str, Callable[[Sequence[Emulated], str, int], Server]] = {
    "modbus": ModbusServer,
    "mqtt": MqttServer,
    "tcp": TcpServer,
    "udp": UdpServer,
}
