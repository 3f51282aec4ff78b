"""The base of every set of parameters, and the context in which they are validated."""

from __future__ import annotations

import reprlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AllowInfNan,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from .errors import suggest

if TYPE_CHECKING:
    from .clock import Clock

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Json = dict[str, Any]
GREATEST = 1e15
"""Beyond it lie only codes, such as an instrument's 9.9e37 for an overload. HiGHS refuses them too."""


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, got {str(value).lower()}")
    return value


def _moderate(value: Any) -> Any:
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


class Files(Protocol):
    """Reads what a scenario refers to by `{file: ...}`."""

    def series(self, spec: Json, unit: str) -> Array: ...
    def visits(self, spec: Json, lot: Json) -> Json: ...
    def weather(self, spec: Json) -> Json: ...
    def network(self, name: str) -> str: ...
    def on(self, clock: Clock) -> Files: ...


@dataclass(frozen=True)
class Context:
    """What validation needs in order to turn series and visits into arrays over the run."""

    clock: Clock
    seed: int = 0
    files: Files | None = None
    finer: int = 1
    """How many values a series that is given as a list has for each step."""

    def on(self, clock: Clock) -> Context:
        """The same for another stretch of time."""
        return Context(clock, self.seed, self.files and self.files.on(clock), self.finer)

    def reader(self) -> Files:
        if self.files is None:
            raise ValueError("only a scenario can name a file; give the values themselves here")
        return self.files


def context_of(info: ValidationInfo) -> Context:
    if not isinstance(info.context, Context):
        raise TypeError("these parameters depend on the run's clock: create them with `parse`")
    return info.context


def stream(seed: int, *labels: object) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels alone, not on what else is drawn."""
    return np.random.default_rng([seed, *(zlib.crc32(str(label).encode()) for label in labels)])


class Record(BaseModel):
    """Frozen parameters that refuse unknown keys and survive JSON."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )

    @classmethod
    def keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def parse(cls, values: Any, context: Context) -> Self:
        return cls.model_validate(values, context=context)

    def dump(self) -> Json:
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)

    @model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, values: Any, handler: Any) -> Any:
        try:
            return handler(values)
        except ValidationError as failure:
            errors: list[Any] = [_restate(error, cls.keys()) for error in failure.errors()]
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


def _fault(where: tuple[int | str, ...], message: str, given: Any) -> InitErrorDetails:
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
