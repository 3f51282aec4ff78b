"""One number that crosses to or from a foreign plant: where it is found, its scale and its limits."""

from math import inf
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...core.record import Count, Number, Record

Address = Annotated[Count, Field(le=65535)]
RegisterType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]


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
    value: Number | None = None
    """A constant to write. Its key can be any label."""
    safe: Number | None = None
    """What a device is sent before and after the run."""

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

    @property
    def limits(self) -> tuple[float, float]:
        """`min` and `max`, which are infinite where they are not given."""
        return -inf if self.min is None else self.min, inf if self.max is None else self.max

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


class Named(Channel):
    """An attribute, a variable or a field of a message. A text alone stands for its `name`."""

    name: tuple[str, ...] = ()
    """Their name for it, by default ours. A value can be written to a list of names."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, values: object) -> object:
        return {"name": values} if isinstance(values, str | list) else values

    @field_validator("name", mode="before")
    @classmethod
    def _as_list(cls, name: object) -> object:
        return [name] if isinstance(name, str) else name

    def names(self, key: str) -> tuple[str, ...]:
        """Their names for the channel that we call `key`."""
        return self.name or (key,)


def exact_topic(topic: str | None) -> str | None:
    """The topic, unless it is empty or has a wildcard."""
    if topic is not None and (not topic or set(topic) & set("+#\0")):
        raise ValueError(f"expected a topic with no wildcard, got {topic!r}")
    return topic


class Published(Named):
    """A field of an MQTT message. A text alone stands for its `name`."""

    topic: str | None = None
    """A topic of its own. With no `name`, its messages are bare numbers."""

    _exact = field_validator("topic")(exact_topic)


class Register(Channel):
    """A value in Modbus registers.

    Our value is `scale` × theirs + `offset`, in both directions. The other keys are in our unit.
    """

    address: Address
    """Its first register, counted from 0 as on the wire."""
    type: RegisterType = "float32"
    """How its registers encode it."""
    table: Literal["holding", "input"] = "holding"
    """The kind of register. Only holding registers can be written."""
    scale_factor: Address | None = None
    """A register of the same table that holds a power of ten for it, as in SunSpec."""

    @property
    def words(self) -> int:
        """How many 16-bit registers it takes."""
        return int(self.type[-2:]) // 16

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.address + self.words > 65536:
            raise ValueError(f"a {self.type} at {self.address} runs past the last register")
        return self
