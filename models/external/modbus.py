"""A Modbus device, over TCP or a serial line."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...core.context import Keys
from ...core.record import Count, located
from .devices import LOOPBACK, Hardware, Port, points_of
from .points import Register

PORT = 502


class Modbus(Hardware):
    """A Modbus device.

    Its durations are on the wall clock. With no `write` and `read`, it has the default map.
    """

    adapter = "Modbus"
    extra = "modbus"

    port: Port = PORT
    serial: Annotated[str, Field(pattern=r"^[^\x00]+$")] | None = None
    """A serial port, such as /dev/ttyUSB0 or COM3, in place of `host` and `port`. It speaks RTU."""
    baud: Annotated[Count, Field(ge=50, le=4_000_000)] = 9600
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    rtu: bool = False
    """Whether RTU frames cross the TCP connection, as they do to a transparent serial gateway."""
    unit: Annotated[Count, Field(le=255)] = 1
    """The unit identifier."""
    word_order: Literal["big", "little"] = "big"
    """`big` if the first register of a value is its most significant."""
    function: Literal[6, 16] = 16
    """The function that writes single registers. If 16 is refused, 6 is tried."""
    sunspec: bool = False
    """Whether channels that have no address are looked for among the device's SunSpec models."""
    write: dict[str, Register] | None = None
    read: dict[str, Register] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.serial and (self.host, self.port) != (LOOPBACK, PORT):
            raise ValueError("give either serial, or host and port")
        if (self.serial or self.rtu) and not 1 <= self.unit <= 247:
            raise ValueError(f"expected a unit from 1 to 247 on a serial line, got {self.unit}")
        if self.sunspec and self.word_order != "big":
            raise ValueError("SunSpec has the word_order big")
        return self

    @model_validator(mode="after")
    def _addressed(self) -> Self:
        for way, channels in (("write", self.write), ("read", self.read)):
            for key, channel in (channels or {}).items():
                lacking = [own for own in channel.points(key).values() if own.address is None]
                if lacking and not (self.sunspec and lacking == [channel] and channel.value is None):
                    with located(way, key, *(["address"] if lacking == [channel] else [])):
                        raise ValueError(
                            "this key is required" if lacking == [channel] else "each needs an address"
                        )
        return self

    @model_validator(mode="after")
    def _writable(self) -> Self:
        for key, register in points_of(self.write).items():
            if register.table in ("input", "discrete"):
                what = "an input register" if register.table == "input" else "a discrete input"
                raise ValueError(f"{key} is in {what}, which cannot be written")
        taken: dict[tuple[str, int], str] = {}
        for key, place in self.written_places():
            if taken.setdefault(place, key) != key:
                raise ValueError(f"{taken[place]} and {key} are both written to register {place[1]}")
        return self

    def written_places(self) -> Iterator[tuple[str, tuple[str, int]]]:
        """Each point that is written, with the table and the address of each of its registers."""
        for key, own in points_of(self.write).items():
            if own.address is not None:
                yield from ((key, (own.table, own.address + n)) for n in range(own.words))

    def laid_out(self, written: Sequence[str], read: Sequence[str]) -> Self:
        """A float64 for each attribute: set-points in holding registers, and readings in input registers."""
        if self.sunspec:
            return super().laid_out(written, read)

        def table(keys: Sequence[str], name: str) -> Iterator[tuple[str, Keys]]:
            # Rounding to a float32 is enough to tip a staged load from one stage to the next.
            return ((key, {"address": 4 * n, "type": "float64", "table": name}) for n, key in enumerate(keys))

        maps = {"write": dict(table(written, "holding")), "read": dict(table(read, "input"))}
        return self.model_validate(self.dump() | maps)

    @property
    def address(self) -> str:
        """`HOST:PORT`, or the serial port."""
        return self.serial or super().address

    @property
    def where(self) -> str:
        """Its address and its unit."""
        return f"the Modbus device {self.address}" + (f" unit {self.unit}" if self.unit != 1 else "")

    @property
    def shares(self) -> bool:
        """Always, since many inverters take one client, and a serial line has one master."""
        return True

    def modules(self) -> list[str]:
        """The client, and for a serial line its port."""
        return ["pymodbus", "serial"] if self.serial else ["pymodbus"]

    def action(self) -> str:
        """It opens a connection or a serial port."""
        return f"connect to the Modbus device {self.address}, unit {self.unit}"
