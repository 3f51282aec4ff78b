"""The adapter for plain messages over UDP or TCP."""

import socket
import struct
from collections.abc import Mapping
from math import nan
from select import select

from ...models.components.component import Component
from ...models.external.channels import Named
from ...models.external.devices import Tcp, Udp, split_address
from ...models.external.signals import SignalValues
from .adapter import Adapter, Counterpart, safe_orders
from .messages import from_json, to_json
from .session import Session
from .shadow import Shadow

MOST_BYTES = 2**20
MOST_AT_ONCE = 1000
"""Messages taken in one go, so that a flood cannot hold up the set-points."""


class Framing:
    """The messages of one direction."""

    def __init__(self, device: Tcp, channels: Mapping[str, Named] | None) -> None:
        self._channels = channels or {}
        order, code = ">" if device.byte_order == "big" else "<", "f" if device.format == "float32" else "d"
        self._bare = None if device.format == "json" else struct.Struct(order + code * len(self._channels))
        self._rest = b""

    def pack(self, values: SignalValues) -> bytes:
        """One message with these values."""
        if self._bare:
            return self._bare.pack(*(values.get(key, nan) for key in self._channels))
        return to_json(values, self._channels) + b"\n"

    def unpack(self, message: bytes) -> SignalValues:
        """The values in one message. All are NaN if it is malformed."""
        if not self._bare:
            return from_json(message, self._channels)
        if len(message) != self._bare.size:
            return dict.fromkeys(self._channels, nan)
        return dict(zip(self._channels, self._bare.unpack(message), strict=True))

    def split(self, received: bytes) -> list[bytes]:
        """The messages that a further piece of a stream completes."""
        stream = self._rest + received
        if not self._bare:
            *lines, self._rest = stream.split(b"\n")
            if len(self._rest) > MOST_BYTES:
                raise OSError("it sends no newline after a message")
            return [line for line in lines if line.strip()]
        if not (size := self._bare.size):
            return []
        whole = len(stream) - len(stream) % size
        self._rest = stream[whole:]
        return [stream[at : at + size] for at in range(0, whole, size)]


class TcpLink:
    """A `Link` over one TCP connection, which it opens again after any failure."""

    def __init__(self, device: Tcp) -> None:
        self._device = device
        self._out = Framing(device, device.write)
        self._socket: socket.socket | None = None

    def _connect(self) -> socket.socket:
        link = socket.create_connection((self._device.host, self._device.port), self._device.timeout)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return link

    def _open(self) -> socket.socket:
        if not self._socket:
            self._socket, self._in = self._connect(), Framing(self._device, self._device.read)
        return self._socket

    def _send(self, link: socket.socket, message: bytes, last: bool) -> None:
        if self._device.write:
            link.sendall(message)

    def _receive(self, link: socket.socket) -> list[bytes]:
        if not (received := link.recv(65536)):
            raise OSError("it closed the connection")
        return self._in.split(received)

    def write(self, values: SignalValues, last: bool = False) -> None:
        """Send one message."""
        if last:
            self.discard()  # a write to a stream that the device has closed would seem to work
        try:
            self._send(self._open(), self._out.pack(values), last)
        except OSError:
            self.close()
            raise

    def read(self, wait_s: float) -> SignalValues:
        """The latest value of each channel among the messages that have come."""
        values: SignalValues = {}
        try:
            link = self._open()
            for n in range(MOST_AT_ONCE):
                if not select([link], [], [], 0 if n else wait_s)[0]:
                    break
                for message in self._receive(link):
                    values |= self._in.unpack(message)
        except OSError:
            self.close()
            raise
        return values

    def discard(self) -> None:
        """Read what has come, and drop it."""
        self.read(0.0)

    def close(self) -> None:
        """Close the socket. The next use opens a new one."""
        if self._socket:
            self._socket.close()
        self._socket = None


class UdpLink(TcpLink):
    """The same with one message in each datagram. It ignores datagrams from other hosts."""

    _device: Udp
    _peer: tuple[object, ...]

    def _connect(self) -> socket.socket:
        family, *_, self._peer = socket.getaddrinfo(
            self._device.host, self._device.port, type=socket.SOCK_DGRAM
        )[0]
        link = socket.socket(family, socket.SOCK_DGRAM)
        link.settimeout(self._device.timeout)
        try:
            if self._device.listen:
                link.bind(split_address(self._device.listen))
            else:
                link.connect(self._peer)
        except OSError:
            link.close()
            raise
        return link

    def _send(self, link: socket.socket, message: bytes, last: bool) -> None:
        # Nothing confirms a datagram, so the last is repeated. An empty one tells a meter where to reply.
        for _ in range(3 if last else 1):
            if not self._device.listen:
                link.send(message)
            elif self._device.write:
                link.sendto(message, self._peer)

    def _receive(self, link: socket.socket) -> list[bytes]:
        message, sender = link.recvfrom(65536)
        return [message] if sender[0] == self._peer[0] else []


class Simulator(Adapter):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridDatagram`."""

    def counterpart(self, part: Component, shadow: Shadow) -> Counterpart:
        """A session over UDP or TCP."""
        device = part.outside()
        assert isinstance(device, Tcp)
        link, protocol = (UdpLink(device), "UDP") if isinstance(device, Udp) else (TcpLink(device), "TCP")
        return Session(
            part, device, link, safe_orders(part, shadow), f"the {protocol} device {device.address}"
        )
