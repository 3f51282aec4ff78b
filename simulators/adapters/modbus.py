"""The Modbus TCP adapter."""

import logging
import socket
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import ceil, copysign, floor, isnan, nan, trunc
from typing import TYPE_CHECKING

from ...models.components.component import Component
from ...models.external.channels import Register
from ...models.external.devices import Modbus
from ...models.external.signals import STEP, SignalValues
from .adapter import Adapter, Counterpart, safe_orders
from .extras import require
from .session import Session
from .shadow import Shadow

if TYPE_CHECKING:
    from pymodbus.client import ModbusTcpClient
    from pymodbus.pdu import ModbusPDU

MOST_WORDS = 120
"""Within what one request can carry."""
CODES = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
    "float32": "f",
    "float64": "d",
}
REFUSALS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    6: "busy",
    10: "the gateway has no path to it",
    11: "it does not answer its gateway",
}

Place = tuple[str, int]
"""A table, and an address in it."""


def span(register: Register) -> tuple[float, float]:
    """The numbers that it can hold. SunSpec keeps one more integer for "not implemented"."""
    bits = 16 * register.words
    if register.type.startswith("float"):
        return -3e38, 3e38
    return (0, 2**bits - 2) if register.type.startswith("u") else (1 - 2 ** (bits - 1), 2 ** (bits - 1) - 1)


def encode(value: float, register: Register, word_order: str, exponent: int = 0) -> list[int]:
    """An integer is rounded towards zero and saturates, so that a set-point never passes its limits."""
    number = value / 10.0**exponent
    if not register.type.startswith("float"):
        low, high = sorted(
            min(max(register.theirs(end) / 10.0**exponent, -1e20), 1e20) for end in register.limits
        )
        number = min(max(trunc(number + copysign(1e-6, number)), ceil(low - 1e-6)), floor(high + 1e-6))
    least, most = span(register)
    packed = struct.pack(f">{CODES[register.type]}", min(max(number, least), most))
    words = list(struct.unpack(f">{register.words}H", packed))
    return words if word_order == "big" else words[::-1]


def decode(words: Sequence[int], register: Register, word_order: str, exponent: int = 0) -> float | None:
    """None if the device marks it as not implemented."""
    packed = struct.pack(f">{len(words)}H", *(words if word_order == "big" else words[::-1]))
    (number,) = struct.unpack(f">{CODES[register.type]}", packed)
    least, most = span(register)
    unknown = isnan(number) if register.type.startswith("float") else not least <= number <= most
    return None if unknown else float(number * 10.0**exponent)


def places(register: Register) -> list[Place]:
    """The registers that one value takes."""
    return [(register.table, register.address + n) for n in range(register.words)]


def requests(values: Iterable[list[Place]]) -> list[list[Place]]:
    """Neighbouring values share a request, in the order given. No value is split, and no gap is touched."""
    joined: list[list[Place]] = []
    for own in values:
        table, address = own[0]
        if joined and joined[-1][-1] == (table, address - 1) and len(joined[-1]) < MOST_WORDS:
            joined[-1] += own
        else:
            joined.append([*own])
    return joined


class ModbusLink:
    """A `Link` to one unit of a Modbus TCP device, through pymodbus."""

    def __init__(self, device: Modbus) -> None:
        require(device)
        from pymodbus.client import ModbusTcpClient

        # Its failures are reported here, and would otherwise be printed at every try.
        logger = logging.getLogger("pymodbus")
        logger.handlers = logger.handlers or [logging.NullHandler()]
        self._device = device
        self._client = ModbusTcpClient(device.host, port=device.port, timeout=device.timeout, retries=0)

    @contextmanager
    def _connected(self) -> Iterator["ModbusTcpClient"]:
        from pymodbus.exceptions import ModbusException, ModbusIOException

        try:
            if not self._client.connected:
                # The client's own `connect` hides why it fails.
                address = (self._device.host, self._device.port)
                self._client.socket = socket.create_connection(address, self._device.timeout)
            yield self._client
        except (ModbusException, OSError) as error:
            self.close()  # a late answer must not be taken for that to the next request
            if isinstance(error, OSError):
                raise
            silent = isinstance(error, ModbusIOException)
            raise OSError(f"no answer in {self._device.timeout:g}s" if silent else "the link broke") from None

    def _fetch(self, values: Iterable[list[Place]]) -> dict[Place, int]:
        words: dict[Place, int] = {}
        for request in requests(values):
            table, address = request[0]
            with self._connected() as client:
                ask = client.read_input_registers if table == "input" else client.read_holding_registers
                answer = ask(address, count=len(request), device_id=self._device.unit)
            if len(_accepted(answer, request).registers) != len(request):
                raise OSError(f"it answered with the wrong number of registers from {address}")
            words |= zip(request, answer.registers, strict=True)
        return words

    def write(self, values: SignalValues, last: bool = False) -> None:
        """Write every register of the map, after reading the scale factors that they need."""
        registers = self._device.write or {}
        factors, words = self._fetch(sorted(_factors(registers))), dict[Place, int]()
        for key, register in registers.items():
            if (exponent := _exponent(register, factors)) is None:
                raise OSError(f"the scale factor of {key} is not between -10 and 10")
            encoded = encode(values[key], register, self._device.word_order, exponent)
            words |= zip(places(register), encoded, strict=True)
        # In the order of the map, since a device may want its mode first. The step says that all has come.
        for request in requests(places(registers[key]) for key in sorted(registers, key=STEP.__eq__)):
            with self._connected() as client:
                answer = client.write_registers(
                    request[0][1], [words[place] for place in request], device_id=self._device.unit
                )
            _accepted(answer, request)

    def read(self, wait_s: float) -> SignalValues:
        """Poll every register of the map. One that is marked as not implemented is left out."""
        registers = self._device.read or {}
        # The echo is read first, so that what follows is no older than it.
        first = [places(registers[STEP])] if STEP in registers else []
        rest = [places(register) for key, register in registers.items() if key != STEP]
        words, values = self._fetch([*first, *sorted([*rest, *_factors(registers)])]), {}
        for key, register in registers.items():
            exponent = _exponent(register, words)
            value = decode(
                [words[at] for at in places(register)], register, self._device.word_order, exponent or 0
            )
            if value is not None:
                values[key] = nan if exponent is None else value
        return values

    def discard(self) -> None:
        """Nothing comes unasked."""

    def close(self) -> None:
        """Close the connection. The next request opens a new one."""
        self._client.close()  # type: ignore[no-untyped-call]


def _accepted(answer: "ModbusPDU", request: list[Place]) -> "ModbusPDU":
    if answer.isError():
        why = REFUSALS.get(answer.exception_code, f"exception {answer.exception_code}")
        raise OSError(f"it refused the {request[0][0]} registers {request[0][1]} to {request[-1][1]}: {why}")
    return answer


def _factors(registers: Mapping[str, Register]) -> list[list[Place]]:
    found = {(own.table, own.scale_factor) for own in registers.values() if own.scale_factor is not None}
    return [[place] for place in found]


def _exponent(register: Register, words: Mapping[Place, int]) -> int | None:
    if register.scale_factor is None:
        return 0
    exponent = (words[register.table, register.scale_factor] + 0x8000) % 0x10000 - 0x8000
    return exponent if abs(exponent) <= 10 else None


class Simulator(Adapter):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridModbus`."""

    def counterpart(self, part: Component, shadow: Shadow) -> Counterpart:
        """A session over Modbus TCP."""
        device = part.outside()
        assert isinstance(device, Modbus)
        where = f"the Modbus device {device.address}"
        return Session(part, device, ModbusLink(device), safe_orders(part, shadow), where)
