"""Numbers as Modbus registers, and registers as requests."""

import struct
from collections.abc import Iterable, Sequence
from math import ceil, copysign, floor, isnan, trunc

from ....models.external.points import BITS, Register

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
MARKS = {"int16": 0x7FFF, "int32": 0x7FFF_FFFF, "uint32": 0xFF_FFFD}
"""The makers' marks for "no value" that lie inside `Register.span`. SunSpec's and SMA's others lie outside.

The greatest signed integer is a common mark for an invalid or overflowing value, and 0xFFFFFD is SMA's.
"""

Place = tuple[str, int]
"""A table, and an address in it."""


def encode(value: float, register: Register, word_order: str, exponent: int = 0) -> list[int]:
    """An integer is rounded towards zero and saturates, so that a set-point never passes its limits."""
    number = value / 10.0**exponent
    if register.is_whole:
        low, high = sorted(
            min(max(register.theirs(end) / 10.0**exponent, -1e20), 1e20) for end in register.limits
        )
        number = min(max(trunc(number + copysign(1e-6, number)), ceil(low - 1e-6)), floor(high + 1e-6))
    least, most = register.span
    number = min(max(number, least), most)
    if register.table in BITS:
        return [int(number)]
    words = list(struct.unpack(f">{register.words}H", struct.pack(f">{CODES[register.type]}", number)))
    return words if word_order == "big" else words[::-1]


def saturates(value: float, register: Register, exponent: int = 0) -> bool:
    """Whether the register is too small for a value."""
    least, most = register.span
    return not least - 1 < value / 10.0**exponent < most + 1


def decode(words: Sequence[int], register: Register, word_order: str) -> float:
    """The number as it stands there, before any scale factor."""
    if register.table in BITS:
        return words[0]
    packed = struct.pack(f">{len(words)}H", *(words if word_order == "big" else words[::-1]))
    number: float = struct.unpack(f">{CODES[register.type]}", packed)[0]
    return number


def is_mark(number: float, register: Register) -> bool:
    """Whether a device says by this number that it has no value."""
    least, most = register.span
    known = isnan(number) or not least <= number <= most or number == MARKS.get(register.type)
    # A manual may give the mark of a signed register by its bits, as in 0xFFFF for −1.
    bits = number % 2 ** (16 * register.words) if register.is_whole else number
    return known or not {float(number), float(bits)}.isdisjoint(register.no_value or ())


def exponent_in(word: int) -> int | None:
    """The power of ten that a scale factor holds, or None if it is not implemented or absurd."""
    exponent = (word + 0x8000) % 0x10000 - 0x8000
    return exponent if abs(exponent) <= 10 else None


def places(register: Register) -> list[Place]:
    """The registers that one value takes."""
    assert register.address is not None
    return [(register.table, register.address + n) for n in range(register.words)]


def factor_of(register: Register) -> list[Place]:
    """The register of its scale factor, if it has one."""
    return [] if register.scale_factor is None else [(register.table, register.scale_factor)]


def requests(values: Iterable[list[Place]], readable: Sequence[range] = ()) -> list[list[Place]]:
    """Neighbouring values share a request, in the order given. No value is split.

    No gap is touched, unless it lies in a range of holding registers that is known to be `readable`.
    """
    joined: list[list[Place]] = []
    for own in values:
        table, address = own[0]
        if joined and joined[-1][-1][0] == table:
            end = joined[-1][-1][1] + 1
            bridged = table == "holding" and any(end in known and address in known for known in readable)
            if (address == end or (bridged and address > end)) and len(
                joined[-1]
            ) + address - end < MOST_WORDS:
                joined[-1] += [*((table, gap) for gap in range(end, address)), *own]
                continue
        joined.append([*own])
    return joined
