"""Emulated devices as the units of a Modbus server, which pymodbus runs."""

import asyncio
import socket
from collections.abc import Mapping, Sequence
from math import ceil, isfinite, log10
from threading import Event
from typing import Any

from ....models.external.devices import points_of
from ....models.external.modbus import Modbus
from ....models.external.points import BITS, Register
from ..protocols import sunspec
from ..protocols.registers import Place, decode, encode, exponent_in, factor_of, places
from .device import Emulated
from .sunspec_image import image_for

TABLE_OF = {1: "coil", 5: "coil", 15: "coil", 2: "discrete", 4: "input"}
"""By function. All others are for holding registers."""


class ModbusServer:
    """All units at one port. Those of a serial line are served as RTU over TCP."""

    def __init__(self, emulated: Sequence[Emulated], host: str, port: int) -> None:
        from pymodbus import FramerType
        from pymodbus.server import ModbusTcpServer

        socket.create_server((host, port)).close()  # pymodbus would not say why it cannot listen
        units: dict[int, list[Emulated]] = {}
        for one in emulated:
            units.setdefault(_device(one).unit, []).append(one)
        served = [Unit(members).served(number) for number, members in units.items()]
        first = _device(emulated[0])

        async def listen() -> Any:
            framer = FramerType.RTU if first.rtu or first.serial else FramerType.SOCKET
            server = ModbusTcpServer(served, framer=framer, address=(host, port))
            await server.serve_forever(background=True)
            return server

        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._server = self._runner.run(listen())
        self.port = self._server.transport.sockets[0].getsockname()[1]

    def serve(self, stop: Event) -> None:
        """Let pymodbus answer requests until `stop` is set."""

        async def until_stopped() -> None:
            while not stop.is_set():
                await asyncio.sleep(0.05)
            await self._server.shutdown()

        with self._runner:
            self._runner.run(until_stopped())


def _device(emulated: Emulated) -> Modbus:
    assert isinstance(emulated.device, Modbus)
    return emulated.device


class Unit:
    """The registers of the components that have one unit identifier."""

    def __init__(self, members: Sequence[Emulated]) -> None:
        self._members = members
        self._words: dict[Place, int] = {}
        if found := [one for one in members if _device(one).sunspec]:
            image = image_for([one.signals for one in found])
            self._words = {("holding", address): word for address, word in image.items()}
            models = sunspec.Models(lambda first, count: [image.get(first + n, 0) for n in range(count)])
            for one in found:
                one.take_map(sunspec.mapped(_device(one), one.signals.kind, models))
        exponents: dict[Place, int] = {}
        for one in members:
            for place, exponent in _exponents(one):
                exponents[place] = max(exponents.get(place, exponent), exponent)
            points = [*points_of(_device(one).write).values(), *points_of(_device(one).read).values()]
            self._words = {place: 0 for own in points for place in places(own)} | self._words
        self._words = {place: exponent % 0x10000 for place, exponent in exponents.items()} | self._words

    def _exponent(self, point: Register) -> int:
        return sum(exponent_in(self._words[place]) or 0 for place in factor_of(point))

    def _value(self, point: Register, device: Modbus) -> float:
        number = decode([self._words[place] for place in places(point)], point, device.word_order)
        return float(number * 10.0 ** self._exponent(point))

    def _write(self, words: Mapping[Place, int]) -> None:
        self._words |= words
        for one in self._members:
            device = _device(one)
            # A value that comes one register at a time is whole with its last.
            points = {key: own for key, own in points_of(device.write).items() if places(own)[-1] in words}
            if points:
                one.receive({key: self._value(own, device) for key, own in points.items()})

    def _refresh(self) -> None:
        """Sums come last, since a term may be another component's reading."""
        filled: set[Place] = set()
        for one in sorted(
            self._members, key=lambda one: any(c.sum for c in (one.device.read or {}).values())
        ):
            device, points = _device(one), points_of(_device(one).read)
            taken = {key: self._value(own, device) for key, own in points.items() if places(own)[0] in filled}
            for key, value in one.readings(taken).items():
                words = encode(value, points[key], device.word_order, self._exponent(points[key]))
                self._words |= zip(places(points[key]), words, strict=True)
                filled.update(places(points[key]))

    async def _on_access(
        self, code: int, first: int, address: int, count: int, held: list[int], new: Sequence[int] | None
    ) -> None:
        """pymodbus keeps sixteen bits in each entry of `held`."""
        table = TABLE_OF.get(code, "holding")
        if new:
            self._write({(table, at): int(word) for at, word in enumerate(new, address)})
            return
        self._refresh()
        if table in BITS:
            for n in range(address // 16, address // 16 + count):
                held[n - first] = sum(self._words.get((table, 16 * n + bit), 0) << bit for bit in range(16))
        else:
            held[address - first : address - first + count] = [
                self._words[table, address + n] for n in range(count)
            ]

    def served(self, number: int) -> Any:
        """As a device of pymodbus's server."""
        from pymodbus.simulator import DataType, SimData, SimDevice

        def bits(table: str) -> list[Any]:
            count = 1 + max((at for own, at in self._words if own == table), default=0)
            return [SimData(0, values=[False] * (16 * ceil(count / 16)), datatype=DataType.BITS)]

        def registers(table: str) -> list[Any]:
            known = [(at, word) for (own, at), word in self._words.items() if own == table]
            return [SimData(at, values=word, datatype=DataType.REGISTERS) for at, word in known] or [
                SimData(0)
            ]

        tables = bits("coil"), bits("discrete"), registers("holding"), registers("input")
        return SimDevice(number, tables, action=self._on_access)


def _exponents(emulated: Emulated) -> list[tuple[Place, int]]:
    """For each scale factor, the finest at which all plausible values fit."""
    device, found = _device(emulated), []
    for channels in (device.write or {}, device.read or {}):
        for key, channel in channels.items():
            ends = emulated.signals.plausible(device, key) if channels is device.read else channel.limits
            for own in channel.points(key).values():
                most = max(abs(own.theirs(end)) for end in ends)
                bounded = isfinite(most) and 0 < max(map(abs, ends)) < 1e9
                exponent = max(ceil(log10(most / own.span[1])), -10) if bounded else 0
                found += [(place, exponent) for place in factor_of(own)]
    return found
