"""Modbus devices on pymodbus's server, with the faults of real ones and none of this package's code."""

import asyncio
import os
import threading
from contextlib import ExitStack
from select import select

from lab import HOST, need

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, DEVICE_FAILURE = 1, 2, 3, 4


def signed(word):
    return word - 0x10000 * (word >= 0x8000)


class Cable:
    """Two pseudo-terminals, joined as by a null-modem cable. It keeps what the first of its `ends` sent."""

    def __enter__(self):
        import tty

        pairs = [os.openpty(), os.openpty()]
        for _, terminal in pairs:
            tty.setraw(terminal)
        self.ends, self.sent = [os.ttyname(terminal) for _, terminal in pairs], []
        self._files, self._stop = [file for pair in pairs for file in pair], threading.Event()
        self._thread = threading.Thread(target=self._carry, args=[pair[0] for pair in pairs], daemon=True)
        self._thread.start()
        return self

    def _carry(self, one, other):
        while not self._stop.is_set():
            for end in select([one, other], [], [], 0.02)[0]:
                data = os.read(end, 4096)
                self.sent += [data] if end == one else []
                os.write(other if end == one else one, data)

    def __exit__(self, *failure):
        self._stop.set()
        self._thread.join()
        for file in self._files:
            os.close(file)


class Inverter:
    """Holding registers `words`, and 32 `coils` and discrete `inputs`, which all of its `units` share.

    `refuse(function, address, count, new)` may return an exception's code. `obey(self)` follows each write.
    """

    def __init__(self, words, refuse=None, obey=None, units=(1,), over="tcp", port=0):
        need("pymodbus")
        self.words, self.coils, self.inputs = dict(words), {}, {}
        self.refuse, self.obey = refuse or (lambda *request: None), obey or (lambda own: None)
        self.writes, self.asked, self.silent_units = [], [], set()
        """Each write that was taken as (function, address, words), and each request's function."""
        self.connections = 0
        self._units, self._over, self.port = units, over, port

    def values(self, address):
        """All that one holding register has been written."""
        return [
            new[address - at]
            for function, at, new in self.writes
            if function != 5 and at <= address < at + len(new)
        ]

    async def _access(self, function, first, address, count, held, new):
        from pymodbus.constants import ExcCodes

        if function in (5, 6) and not new:  # the server reads what it is to echo
            return None
        self.asked.append(function)
        if code := self.refuse(function, address, count, new):
            return ExcCodes(code)
        if new:
            self.writes.append((function, address, [int(word) for word in new]))
            (self.coils if function == 5 else self.words).update(enumerate(map(int, new), address))
            self.obey(self)
        elif function in (1, 2):
            bits = self.coils if function == 1 else self.inputs
            held[:2] = [sum(bits.get(16 * n + bit, 0) << bit for bit in range(16)) for n in range(2)]
        else:
            held[address - first : address - first + count] = [self.words[address + n] for n in range(count)]
        return None

    async def _listen(self):
        from pymodbus import FramerType
        from pymodbus.server import ModbusSerialServer, ModbusTcpServer
        from pymodbus.simulator import DataType, SimData, SimDevice

        def tables():
            registers = [SimData(at, values=0, datatype=DataType.REGISTERS) for at in self.words]
            bits = [SimData(0, values=[False] * 32, datatype=DataType.BITS)]
            return bits, [*bits], registers, [SimData(0)]

        def count(connected):
            self.connections += connected

        def mute(sending, packet):
            return b"" if sending and packet[6 if self._over == "tcp" else 0] in self.silent_units else packet

        units = [SimDevice(unit, tables(), action=self._access) for unit in self._units]
        options = {"trace_connect": count, "trace_packet": mute}
        if self._over == "serial":
            self.cable = self._open.enter_context(Cable())
            server = ModbusSerialServer(units, port=self.cable.ends[1], baudrate=115200, **options)
        else:
            framer = FramerType.RTU if self._over == "rtu" else FramerType.SOCKET
            server = ModbusTcpServer(units, framer=framer, address=(HOST, self.port), **options)
        await server.serve_forever(background=True)
        if self._over != "serial":
            self.port = server.transport.sockets[0].getsockname()[1]
        return server

    @property
    def place(self):
        """The keys by which a scenario reaches it."""
        if self._over == "serial":
            return {"serial": self.cable.ends[0], "baud": 115200}
        return {"port": self.port} | ({"rtu": True} if self._over == "rtu" else {})

    def start(self):
        self._loop, self._open = asyncio.new_event_loop(), ExitStack()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._server = asyncio.run_coroutine_threadsafe(self._listen(), self._loop).result()
        return self

    def stop(self):
        if not self._loop.is_closed():
            asyncio.run_coroutine_threadsafe(self._server.shutdown(), self._loop).result()
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()
            self._loop.close()
            self._open.close()

    __enter__ = start

    def __exit__(self, *failure):
        self.stop()


def sunspec_words(models, base=40000):
    """The registers that the SunSpec Alliance's own library encodes, and the address of each point.

    `models` has the raw values of some points, by model and name. All others are "not implemented".
    """
    need("sunspec2")
    from sunspec2.device import Model

    words, addresses = {base: 0x5375, base + 1: 0x6E53}, {}
    for number, points in models.items():
        start, model = max(words) + 1, Model(number, data=points | {"ID": number})
        data = model.get_mb()
        words |= {start + n: int.from_bytes(data[2 * n : 2 * n + 2]) for n in range(len(data) // 2)}
        words[start + 1] = len(data) // 2 - 2
        addresses |= {(number, name): start + point.offset for name, point in model.points.items()}
    return words | {max(words) + 1: 0xFFFF, max(words) + 2: 0}, addresses
