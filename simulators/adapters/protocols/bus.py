"""One Modbus connection through pymodbus: TCP, RTU over TCP, or RTU on a serial line."""

import logging
import os
import socket
from collections.abc import Callable, Sequence
from math import inf
from time import monotonic
from typing import Any

from ....models.external.modbus import Modbus
from ....models.external.points import BITS
from .link import Refusal
from .registers import Place

ILLEGAL_FUNCTION = 1
REFUSALS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "device failure", 6: "busy"}
OF_A_GATEWAY = {10: "the gateway has no path to it", 11: "it does not answer its gateway"}
READS = {
    "holding": "read_holding_registers",
    "input": "read_input_registers",
    "coil": "read_coils",
    "discrete": "read_discrete_inputs",
}
TABLES = {
    "holding": "holding registers",
    "input": "input registers",
    "coil": "coils",
    "discrete": "discrete inputs",
}
DOWN_S = 0.05
"""For so long after a connection has failed, no other request tries again."""


class Rejection(Refusal):
    """A Modbus exception, with its code."""

    def __init__(self, code: int, request: Sequence[Place]) -> None:
        (table, first), (_, last) = request[0], request[-1]
        why = REFUSALS.get(code, f"exception {code}")
        what = f"{TABLES[table]} {first} to {last}" if last > first else f"{TABLES[table][:-1]} {first}"
        super().__init__(f"it refused the {what}: {why}")
        self.code = code


class Silence(OSError):
    """A request has not been answered in time."""


class Bus:
    """It connects when it must, and fails with `OSError`."""

    def __init__(self, device: Modbus, timeout_s: float, locks: bool) -> None:
        """If it `locks` a serial port, no second master can open that."""
        from pymodbus import FramerType
        from pymodbus.client import ModbusSerialClient, ModbusTcpClient

        # Its failures are reported here, and would otherwise be printed at every try.
        logger = logging.getLogger("pymodbus")
        logger.handlers = logger.handlers or [logging.NullHandler()]
        self._device, self.timeout_s, self._locks = device, timeout_s, locks
        self._client: Any
        if device.serial:
            self._client = ModbusSerialClient(
                device.serial, baudrate=device.baud, timeout=timeout_s, retries=0
            )
        else:
            framer = FramerType.RTU if device.rtu else FramerType.SOCKET
            self._client = ModbusTcpClient(
                device.host, port=device.port, framer=framer, timeout=timeout_s, retries=0
            )
            # From 3.17 on, it would ignore the socket that `connect` gives it and open a second connection.
            self._client._run_async = False
        self._down: tuple[float, OSError] = -inf, OSError()
        self._answered_by: int | None = None
        self.connections = 0
        """How many have been made."""

    def connect(self) -> None:
        """Open the connection, unless it is open. The client's own `connect` hides why it fails."""
        if self._client.connected:
            return
        if monotonic() < self._down[0]:
            raise self._down[1].with_traceback(None)
        device = self._device
        try:
            if device.serial:
                self._client.socket = _serial_port(device, self.timeout_s, self._locks)
            else:
                self._client.socket = socket.create_connection((device.host, device.port), self.timeout_s)
        except OSError as error:
            self._down = monotonic() + DOWN_S, error
            raise
        self.connections, self._answered_by = self.connections + 1, None

    def _ask(self, unit: int, request: Sequence[Place], call: Callable[[Any], Any]) -> Any:
        from pymodbus.exceptions import ModbusException, ModbusIOException

        self.connect()
        try:
            answer = call(self._client)
        except ModbusIOException:
            # While another unit answers, the connection is sound, and a late answer is known by its number.
            if self._device.rtu or self._answered_by in (None, unit):
                self.close()
            self._answered_by = None
            raise Silence(f"no answer in {self.timeout_s:g}s") from None
        except (ModbusException, OSError) as error:
            self.close()
            if isinstance(error, OSError):
                raise
            raise OSError("the link broke") from None
        self._answered_by = unit
        if answer.isError():
            if answer.exception_code in OF_A_GATEWAY:
                raise Silence(OF_A_GATEWAY[answer.exception_code])
            raise Rejection(answer.exception_code, request)
        return answer

    def read(self, unit: int, request: Sequence[Place]) -> dict[Place, int]:
        """Neighbouring registers or bits."""
        (table, address), count = request[0], len(request)
        answer = self._ask(
            unit, request, lambda client: getattr(client, READS[table])(address, count=count, device_id=unit)
        )
        words = answer.bits[:count] if table in BITS else answer.registers
        if len(words) != count:
            raise OSError(f"it answered with the wrong number of {TABLES[table]} from {address}")
        return dict(zip(request, map(int, words), strict=True))

    def write(self, unit: int, request: Sequence[Place], words: Sequence[int], function: int) -> None:
        """Neighbouring registers at once with function 16, or one by one with 6. A coil takes function 5."""
        table, address = request[0]
        if table == "coil":
            self._ask(
                unit, request, lambda client: client.write_coil(address, bool(words[0]), device_id=unit)
            )
        elif function == 16:
            self._ask(unit, request, lambda client: client.write_registers(address, words, device_id=unit))
        else:
            for place, word in zip(request, words, strict=True):
                self._write_one(unit, place, word)

    def _write_one(self, unit: int, place: Place, word: int) -> None:
        self._ask(unit, [place], lambda client: client.write_register(place[1], word, device_id=unit))

    def close(self) -> None:
        """Close the connection. The next request opens a new one."""
        self._client.close()


def _serial_port(device: Modbus, timeout_s: float, locks: bool) -> object:
    from serial import Serial

    settings = {"parity": device.parity[0].upper(), "stopbits": device.stop_bits, "exclusive": locks or None}
    try:
        return Serial(device.serial, device.baud, timeout=timeout_s, write_timeout=timeout_s, **settings)
    except Exception as error:  # pyserial lets the errors of termios through
        number = getattr(error, "errno", None)
        busy = "lock" in str(error)
        why = "another program has it open" if busy else os.strerror(number) if number else str(error)
        raise OSError(f"the serial port cannot be opened: {why}") from None
