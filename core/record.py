"""The base of every set of parameters, the kinds of number in them, and how their faults are worded."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Self

import numpy as np
from pydantic import (
    AllowInfNan,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from .errors import suggest
from .links import Json

GREATEST = 1e15
"""Beyond it lie only codes, such as an instrument's 9.9e37 for an overload. HiGHS refuses them too."""


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, got {str(value).lower()}")
    return value


def _moderate(value: object) -> object:
    if isinstance(value, int | float) and GREATEST <= abs(value) < np.inf:
        raise ValueError(f"expected a number of a size below {GREATEST:g}, got {_brief(value)}")
    return _not_a_switch(value)


Number = Annotated[float, AllowInfNan(False), BeforeValidator(_moderate)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(gt=0, le=1)]
Count = Annotated[int, BeforeValidator(_not_a_switch), Field(ge=0)]
Celsius = Annotated[Number, Field(ge=-90, le=100)]


class Record(BaseModel):
    """Frozen parameters that refuse unknown keys and survive JSON."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @classmethod
    def keys(cls) -> list[str]:
        """The keys as a scenario writes them."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def parse(cls, values: object, context: object) -> Self:
        """Validate parameters that depend on the run, which a `Context` describes."""
        return cls.model_validate(values, context=context)

    def dump(self) -> Json:
        """The parameters as a scenario would give them, for a link or a stored file."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    @model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, values: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return handler(values)
        except ValidationError as failure:
            errors = [_restate(error, cls.keys()) for error in failure.errors()]
            raise ValidationError.from_exception_data(cls.__name__, errors) from None


@contextmanager
def located(*keys: str) -> Iterator[None]:
    """Report what fails inside as a fault under these keys."""
    try:
        yield
    except ValueError as failure:
        faults: list[tuple[tuple[int | str, ...], str]] = [((), str(failure))]
        if isinstance(failure, ValidationError):
            faults = [(error["loc"], error["msg"]) for error in failure.errors()]
        errors = [_fault((*keys, *where), message, None) for where, message in faults]
        raise ValidationError.from_exception_data("Record", errors) from None


def _fault(where: tuple[int | str, ...], message: str, given: object) -> InitErrorDetails:
    kind = PydanticCustomError("scenario", "{message}", {"message": message})
    return InitErrorDetails(type=kind, loc=where, input=given)


_EXPECTED = {
    **dict.fromkeys(("model_type", "dict_type"), "keys and values"),
    **dict.fromkeys(("tuple_type", "list_type"), "a list, as in [...]"),
    **dict.fromkeys(("int_type", "int_parsing", "int_parsing_size", "int_from_float"), "a whole number"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "true or false"),
    "string_type": "a text",
    "float_parsing": "a number with no unit",
}


def _restate(error: ErrorDetails, keys: list[str]) -> InitErrorDetails:
    """One of pydantic's errors in the words of a scenario file."""
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "extra_forbidden":
        message = f"unknown key; {suggest(error['loc'][-1], keys)}"
    elif error["type"] == "missing":
        message = "this key is required"
    elif error["type"] in _EXPECTED:
        message = f"expected {_EXPECTED[error['type']]}, got {_brief(error['input'])}"
    elif error["type"] in ("too_short", "too_long"):
        side, bound = ("least", "min_length") if error["type"] == "too_short" else ("most", "max_length")
        message = f"expected a list of at {side} {error['ctx'][bound]}, got {_brief(error['input'])}"
    elif message.startswith("Input should be "):
        message = f"expected {message.removeprefix('Input should be ')}, got {_brief(error['input'])}"
        message = message.replace("expected greater", "expected a value greater")
        message = message.replace("expected less", "expected a value less")
    return _fault(error["loc"], message, error["input"])


def _brief(value: object) -> str:
    return "nothing" if value is None else reprlib.repr(value)
