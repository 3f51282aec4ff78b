"""Typed records as JSON, for the moment in which they cross a link between two simulators."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from pydantic import GetPydanticSchema, TypeAdapter
from pydantic_core import core_schema

Json = dict[str, Any]
"""Keys and values as they cross a link or stand in a file. Code behind the link takes typed records."""


_KINDS: dict[str, type["Message"]] = {}


@dataclass(frozen=True)
class Message:
    """A frozen record that can cross a link. Its fields' annotations say how they are written and read.

    The JSON names the record's class, so each subclass needs a name of its own.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if _KINDS.setdefault(cls.__name__, cls) is not cls:
            raise TypeError(f"there already is a message named {cls.__name__}")

    def to_json(self) -> Json:
        """The record as keys, lists, numbers and texts."""
        name = type(self).__name__
        return {"message": name, "fields": _adapter(name).dump_python(self)}

    @classmethod
    def from_json(cls, values: Json) -> Self:
        """The record that `to_json` wrote. The module that defines its class must have been imported."""
        message = _adapter(values["message"]).validate_python(values["fields"])
        if not isinstance(message, cls):
            raise TypeError(f"expected a {cls.__name__}, got a {values['message']}")
        return message


def carried(write: Callable[[Any], object], read: Callable[[Any], object]) -> GetPydanticSchema:
    """For `Annotated`: how a field of this type is written to JSON, and how it is read back."""
    written = core_schema.plain_serializer_function_ser_schema(write)
    return GetPydanticSchema(
        lambda *_: core_schema.no_info_plain_validator_function(read, serialization=written)
    )


@cache
def _adapter(name: str) -> TypeAdapter[Message]:
    return TypeAdapter(_KINDS[name])
