"""Plain messages over UDP or TCP. Components that share a connection share each message too."""

import socket
import struct
from collections.abc import Collection, Mapping
from math import nan
from select import select

from ....models.external.channels import SignalValues
from ....models.external.devices import Tcp, Udp, points_of, split_address
from ....models.external.sharing import Way, frame_of
from .link import MOST_AT_ONCE, Delivery, Heard, Link, merged
from .messages import from_json, to_json, understood

MOST_BYTES = 2**20


class Framing:
    """The messages of one direction."""

    def __init__(self, devices: Mapping[str, Tcp], way: Way) -> None:
        device = next(iter(devices.values()))
        self._points = frame_of(devices, way)
        self._count = 1 + max((point.index or 0 for point in self._points.values()), default=-1)
        order, code = ">" if device.byte_order == "big" else "<", "f" if device.format == "float32" else "d"
        self._bare = None if device.format == "json" else struct.Struct(f"{order}{self._count}{code}")
        given = [point for own in devices.values() for point in points_of(getattr(own, way)).values()]
        self._may_go_on = any(point.index is not None for point in given)
        """Whether the map picks its numbers from a frame that may have more."""
        self._rest = b""

    def pack(self, values: Mapping[str, SignalValues]) -> bytes:
        """One message with each component's values."""
        flat = {(name, key): value for name, own in values.items() for key, value in own.items()}
        if not self._bare:
            return to_json(flat, self._points) + b"\n"
        numbers = [0.0] * self._count
        for key, point in self._points.items():
            numbers[point.index or 0] = flat.get(key, nan)
        return self._bare.pack(*numbers)

    def unpack(self, message: bytes) -> dict[str, Heard]:
        """Each component's values in one message."""
        flat: Mapping[tuple[str, str], float | str]
        if not self._bare:
            flat = from_json(message, self._points)
        elif len(message) == (size := self._bare.size) or (self._may_go_on and len(message) > size):
            numbers = self._bare.unpack_from(message)
            flat = {key: understood(numbers[own.index or 0], own) for key, own in self._points.items()}
        else:
            flat = dict.fromkeys(self._points, f"its message has {len(message)} bytes, and the map {size}")
        heard: dict[str, Heard] = {}
        for (name, key), value in flat.items():
            heard.setdefault(name, {})[key] = value
        return heard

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


class TcpLink(Link):
    """One TCP connection, which it opens again after any failure."""

    def __init__(self, devices: Mapping[str, Tcp]) -> None:
        super().__init__(devices)
        self._framed, self._device = devices, next(iter(devices.values()))
        self._has_setpoints = any(device.write for device in devices.values())
        self._out = Framing(devices, "write")
        self._held: dict[str, SignalValues] = {}
        self._socket: socket.socket | None = None

    def _connect(self) -> socket.socket:
        link = socket.create_connection((self._device.host, self._device.port), self._device.timeout)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return link

    def _open(self) -> socket.socket:
        if not self._socket:
            self._socket, self._in = self._connect(), Framing(self._framed, "read")
        return self._socket

    def _send(self, link: socket.socket, message: bytes, last: bool) -> None:
        if self._has_setpoints:
            link.sendall(message)

    def _receive(self, link: socket.socket) -> list[bytes]:
        if not (received := link.recv(65536)):
            raise OSError("it closed the connection")
        return self._in.split(received)

    def write(self, values: Mapping[str, SignalValues], last: bool = False) -> dict[str, Delivery | OSError]:
        """Send one message. The components that are not among `values` keep their last ones."""
        self._held |= values
        try:
            if last:
                self._take(0.0)  # a write to a stream that the device has closed would seem to work
            self._send(self._open(), self._out.pack(self._held), last)
        except OSError as error:
            self.close()
            return dict.fromkeys(values, error)
        return {name: Delivery(own) for name, own in values.items()}

    def read(self, names: Collection[str], wait_s: float) -> dict[str, Heard | OSError]:
        """The latest value of each point among the messages that have come."""
        try:
            return {**{name: {} for name in names}, **self._take(wait_s)}
        except OSError as error:
            self.close()
            return dict.fromkeys(names, error)

    def _take(self, wait_s: float) -> dict[str, Heard]:
        heard: dict[str, Heard] = {}
        link = self._open()
        for n in range(MOST_AT_ONCE):
            if not select([link], [], [], 0 if n else wait_s)[0]:
                break
            for message in self._receive(link):
                for name, own in self._in.unpack(message).items():
                    heard[name] = merged(heard.get(name, {}), own)
        return heard

    def discard(self) -> None:
        """Read what has come, and drop it."""
        try:
            self._take(0.0)
        except OSError:
            self.close()
            raise

    def close(self) -> None:
        """Close the socket."""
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
            elif self._has_setpoints:
                link.sendto(message, self._peer)

    def _receive(self, link: socket.socket) -> list[bytes]:
        message, sender = link.recvfrom(65536)
        return [message] if sender[0] == self._peer[0] else []
