"""Where a channel is found on a foreign plant: under a name, in a message, or in Modbus registers."""

from string import Formatter
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...core.record import Count, Number
from .channels import OR_HEX, Channel

Address = Annotated[Count, Field(le=65535), OR_HEX]
RegisterType = Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
BITS = ("coil", "discrete")
"""The Modbus tables that hold single bits."""


class Named(Channel):
    """An attribute, a variable or a field of a message. A text alone stands for its `name`."""

    name: tuple[str, ...] = ()
    """Their name for it, by default ours. A value can be written to a list of names."""

    @classmethod
    def _spelt_out(cls, values: object) -> object:
        return {"name": values} if isinstance(values, str | list) else values

    @field_validator("name", mode="before")
    @classmethod
    def _as_list(cls, name: object) -> object:
        return [name] if isinstance(name, str) else name

    def names(self, key: str) -> tuple[str, ...]:
        """Their names for the point that we call `key`."""
        return self.name or (key,)


class Slot(Named):
    """A field of a message over UDP or TCP."""

    index: Annotated[Count, Field(lt=8000)] | None = None
    """Its position among bare numbers, counted from 0. By default it follows the channel before it."""


def exact_topic(topic: str | None) -> str | None:
    """The topic, unless it is empty or has a wildcard."""
    if topic is not None and (not topic or set(topic) & set("+#\0")):
        raise ValueError(f"expected a topic with no wildcard, got {topic!r}")
    return topic


class Published(Named):
    """A field of an MQTT message. A text alone stands for its `name`."""

    topic: str | None = None
    """A topic of its own. With no `name`, each of its messages is one number or text."""
    texts: dict[str, Number] | None = None
    """Texts that stand for their numbers, as in `{ON: 1, OFF: 0}`."""
    template: str | None = None
    """A text with the number in it, as in `limit={value:.0f}`."""

    _exact = field_validator("topic")(exact_topic)

    @field_validator("texts", mode="before")
    @classmethod
    def _some_texts(cls, texts: object) -> object:
        if texts == {}:
            raise ValueError("expected at least one text and its number, as in {ON: 1, OFF: 0}")
        return texts

    @model_validator(mode="after")
    def _fillable(self) -> Self:
        if self.template is None:
            return self
        try:
            fields = [field[1:] for field in Formatter().parse(self.template) if field[1] is not None]
            (name, form, conversion), *more = fields
            if more or name != "value" or conversion or len(form or "") > 4 or "{" in (form or ""):
                raise ValueError
            float(format(1.0, form or ""))
        except ValueError:
            raise ValueError(
                f"expected a template with one {{value}} or {{value:.1f}}, got {self.template!r}"
            ) from None
        return self


class Register(Channel):
    """A value in Modbus registers, or one bit.

    Our value is `scale` × theirs + `offset`, in both directions. The other keys are in our unit.
    """

    address: Address | None = None
    """Its first register, counted from 0 as on the wire. Only under `sunspec` can it be left out."""
    type: RegisterType = "float32"
    """How its registers encode it."""
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    """Where it is kept. Only holding registers and coils can be written."""
    scale_factor: Address | None = None
    """A register of the same table that holds a power of ten for it, as in SunSpec."""
    function: Literal[6, 16] | None = None
    """The function that writes it, in place of the device's."""

    @property
    def words(self) -> int:
        """How many addresses it takes."""
        return 1 if self.table in BITS else int(self.type[-2:]) // 16

    @property
    def is_whole(self) -> bool:
        """Whether it holds whole numbers only."""
        return self.table in BITS or not self.type.startswith("float")

    @property
    def span(self) -> tuple[float, float]:
        """The numbers that it can hold. SunSpec keeps one more integer for "not implemented"."""
        bits = 16 * self.words
        if self.table in BITS:
            return 0, 1
        if not self.is_whole:
            return -3e38, 3e38
        return (0, 2**bits - 2) if self.type.startswith("u") else (1 - 2 ** (bits - 1), 2 ** (bits - 1) - 1)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if (self.address or 0) + self.words > 65536:
            raise ValueError(f"a {self.type} at {self.address} runs past the last register")
        if self.table in BITS and (self.scale_factor, self.function) != (None, None):
            raise ValueError("a single bit has no scale_factor and no function")
        return self
