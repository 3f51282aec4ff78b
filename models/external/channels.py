"""One number that crosses to or from a foreign plant: where it is found, its scale and its limits.

On the device, a channel is one point, such as a register or a field of a message. Or it is several:

    a reading is the `sum` of its terms,    and a set-point p can be `split` into
    charge = max(p, 0),  discharge = max(−p, 0),  magnitude = |p|,  signed = p,  opposite = −p,  and a mode.
"""

import re
from collections.abc import Callable, Mapping
from math import inf
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from ...core.record import NonNegative, Number, Record

SignalValues = dict[str, float]
"""Set-points or readings of a foreign plant, by the keys of its channels or of their points."""

Part = Literal["mode", "magnitude", "charge", "discharge", "signed", "opposite"]
SHARES: dict[Part, Callable[[float], float]] = {
    "magnitude": abs,
    "charge": lambda value: max(value, 0.0),
    "discharge": lambda value: max(-value, 0.0),
    "signed": lambda value: value,
    "opposite": lambda value: -value,
}
IDLE = 1e-6
"""A set-point of at most this size has the mode `idle`."""
PLACES = ("address", "name", "index")
"""The keys that say where one point is. Its other keys can be given once for all terms or parts."""


def _hexadecimal(given: object) -> object:
    is_hex = isinstance(given, str) and re.fullmatch(r"0[xX][0-9a-fA-F]{1,16}", given)
    return int(str(given), 16) if is_hex else given


OR_HEX = BeforeValidator(_hexadecimal)
"""Makers' manuals give addresses and codes as in 0xAA."""
Code = Annotated[Number, OR_HEX]


class Channel(Record):
    """Our value is `scale` × theirs + `offset`, in both directions. The other keys are in our unit."""

    scale: Number = 1.0
    """Our units for one of theirs. A negative scale flips the sign."""
    offset: Number = 0.0
    """Our value where theirs is zero."""
    min: Number | None = None
    """A set-point is raised to this, and a reading below it is absurd."""
    max: Number | None = None
    """A set-point is lowered to this, and a reading above it is absurd."""
    value: Code | None = None
    """A constant to write. Its key can be any label."""
    safe: Code | None = None
    """What a device is sent before and after the run."""
    repeat: bool | None = None
    """Whether it is written again while it has not changed. By default only constants are not."""
    tolerance: NonNegative | None = None
    """How far a device may be from this set-point and still count as following it."""
    no_value: tuple[Annotated[float, OR_HEX], ...] | None = None
    """Raw numbers by which the device says that it has no value."""
    no_value_as: Number | None = None
    """The reading that such a mark stands for. By default the reading is missing."""
    sum: tuple[Self, ...] | None = None
    """The terms of a reading. One with a negative scale is subtracted."""
    split: dict[Part, Self] | None = None
    """The parts in which a set-point is written."""
    charge: Code | None = None
    """Of a mode: its code while the set-point is above zero."""
    discharge: Code | None = None
    """Its code while the set-point is below zero."""
    idle: Code | None = None
    """Its code while the set-point is zero. By default that of `charge`."""

    @model_validator(mode="before")
    @classmethod
    def _handed_down(cls, values: object) -> object:
        values = cls._spelt_out(values)
        if not isinstance(values, dict):
            return values
        shared = {k: v for k, v in values.items() if k in cls.model_fields and k not in _NOT_HANDED_DOWN}

        def inner(given: object) -> object:
            return shared | own if isinstance(own := cls._spelt_out(given), dict) else own

        if isinstance(terms := values.get("sum"), list):
            values = values | {"sum": [inner(term) for term in terms]}
        if isinstance(parts := values.get("split"), dict):
            values = values | {"split": {name: inner(part) for name, part in parts.items()}}
        return values

    @classmethod
    def _spelt_out(cls, values: object) -> object:
        """The keys that a short form stands for."""
        return values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scale == 0:
            raise ValueError("the scale cannot be 0")
        low, high = self.limits
        if low > high:
            raise ValueError(f"min ({low:g}) is above max ({high:g})")
        for key, number in (("value", self.value), ("safe", self.safe)):
            if number is not None and not low <= number <= high:
                raise ValueError(f"{key} ({number:g}) lies outside min and max")
        return self

    @model_validator(mode="after")
    def _well_composed(self) -> Self:
        inner = [*(self.sum or ()), *(self.split or {}).values()]
        if self.sum is None and self.split is None:
            return self
        if not inner or (self.sum and self.split) or any(own.sum or own.split for own in inner):
            raise ValueError("expected either a sum of single points, or a split into single points")
        if given := [key for key in PLACES if getattr(self, key, None) not in (None, ())]:
            raise ValueError(f"with a sum or a split, each term or part has its own {given[0]}")
        if any(own.value is not None for own in (self, *inner)):
            raise ValueError("a constant is a channel of its own, with no sum or split")
        if self.split:
            _check_split(self.split, self.offset)
        return self

    @property
    def limits(self) -> tuple[float, float]:
        """`min` and `max`, which are infinite where they are not given."""
        return -inf if self.min is None else self.min, inf if self.max is None else self.max

    @property
    def repeats(self) -> bool:
        """Whether it is written again while it has not changed."""
        return self.value is None if self.repeat is None else self.repeat

    @property
    def hands_back(self) -> bool:
        """Whether it is a constant that holds only during a run, as a switch for remote control does."""
        return self.value is not None and self.safe not in (None, self.value)

    def clamped(self, ours: float) -> float:
        """A value of ours, moved inside the limits."""
        low, high = self.limits
        return min(max(ours, low), high)

    def theirs(self, ours: float) -> float:
        """A value of ours in the foreign plant's unit."""
        return (ours - self.offset) / self.scale + 0.0

    def ours(self, theirs: float) -> float:
        """A value of the foreign plant's in our unit."""
        return theirs * self.scale + self.offset

    def points(self, key: str) -> dict[str, Self]:
        """What stands on the device for the channel `key`: itself, or `KEY.1`, `KEY.mode` and so on."""
        inner = [*(self.split or {}).items(), *enumerate(self.sum or (), start=1)]
        return {
            f"{key}.{label}": own.model_copy(
                update={"scale": own.scale * self.scale, "offset": own.offset * self.scale}
            )
            if label != "mode"
            else own
            for label, own in inner
        } or {key: self}

    def spread(self, key: str, ours: float, safe: bool = False) -> SignalValues:
        """Their value for each point of a set-point. With `safe`, a part may have a value of its own."""
        points = self.points(key)
        if not self.split:
            return {key: self.theirs(ours)}
        shares = {
            name: own.safe
            if safe and own.safe is not None
            else own.clamped(own.mode_at(ours) if part == "mode" else SHARES[part](ours))
            for part, (name, own) in zip(self.split, points.items(), strict=True)
        }
        # A device is never told to charge and to discharge at once.
        off = [name for name in (f"{key}.charge", f"{key}.discharge") if shares.get(name) == 0]
        sides = iter(dict.fromkeys([*off, f"{key}.charge", f"{key}.discharge"]))
        order = [next(sides) if part.endswith("charge") else f"{key}.{part}" for part in self.split]
        return {name: points[name].theirs(shares[name]) for name in order}

    def mode_at(self, setpoint: float) -> float:
        """The code that this mode has at a set-point."""
        if abs(setpoint) <= IDLE and self.idle is not None:
            return self.idle
        return (self.discharge if setpoint < -IDLE else self.charge) or 0.0

    def gathered(self, key: str, theirs: Mapping[str, float]) -> float | None:
        """Our value, if each of its points is among these."""
        points = self.points(key)
        if not points.keys() <= theirs.keys():
            return None
        ours = [own.ours(theirs[name]) for name, own in points.items()]
        if not self.split:
            return sum(ours) + (self.offset if self.sum else 0.0)
        parts = dict(zip(self.split, ours, strict=True))
        if "signed" in parts or "opposite" in parts:
            return parts["signed"] if "signed" in parts else -parts["opposite"]
        if "charge" in parts:
            return parts["charge"] - parts["discharge"]
        mode = self.split["mode"]
        return parts["magnitude"] * {mode.charge: 1, mode.discharge: -1}.get(round(parts["mode"], 6), 0)


_NOT_HANDED_DOWN = {*Channel.model_fields, *PLACES} - {"repeat", "no_value", "no_value_as"}


def _check_split(parts: Mapping[Part, Channel], offset: float) -> None:
    has = set(parts)
    if offset:
        raise ValueError("a split set-point has no offset; give it to each part")
    if ("charge" in has) != ("discharge" in has) or not (
        has & {"charge", "signed", "opposite"} or has >= {"mode", "magnitude"}
    ):
        raise ValueError("expected a split into mode and magnitude, or into charge and discharge")
    for name, part in parts.items():
        codes = (part.charge, part.discharge)
        if name == "mode" and (None in codes or codes[0] == codes[1]):
            raise ValueError("the mode needs a code for charge, and another for discharge")
        if name != "mode" and (*codes, part.idle) != (None, None, None):
            raise ValueError(f"only the mode has codes, and {name} does not")
