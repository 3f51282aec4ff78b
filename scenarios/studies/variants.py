"""What a study varies, and the combinations of it."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import PurePath

import yaml

from ...core.errors import InputError
from ..houses.template import SERIES_FORMS
from ..readers.document import Override, plain_value
from ..readers.formats.python_objects import takes_series
from ..readers.yaml_file import parse_yaml

MOST_TEXT = 60
"""A value from Python that would take more characters is named by its place in its list."""

Varied = Mapping[str, Iterable[object]]
"""For each dotted path its values, as a list or as a mapping from a name to each."""


@dataclass(frozen=True)
class Value:
    """One value of one key."""

    path: str
    text: str
    """As it was typed, or for a value from Python a short name."""
    value: object
    """As it was read, with its file names absolute."""
    is_typed: bool = True

    @property
    def override(self) -> Override:
        """In the form in which its user gave it, which is how a message then names it."""
        return f"{self.path}={self.text}" if self.is_typed else (self.path, self.value)


Axis = tuple[Value, ...]
Variant = tuple[Value, ...]
"""One value from each axis."""


def parse_axes(options: Sequence[str]) -> list[Axis]:
    """From texts of the form `KEY.PATH=A,B`. A comma inside brackets, braces or quotes separates nothing."""
    axes: dict[str, Axis] = {}
    for option in options:
        written, _, listed = option.partition("=")
        parts = [part.strip() for part in written.split(".")]
        path = ".".join(parts)
        if not all(parts) or not listed.strip():
            raise InputError(f"--vary {option}: expected KEY.PATH=A,B, such as grid.import_limit_kw=50,80")
        if path in axes:
            raise InputError(f"--vary {path}: this key is varied twice; list its values once, as A,B")
        axes[path] = _axis(path, listed)
    return list(axes.values())


def _axis(path: str, listed: str) -> Axis:
    text = f"[{listed}]"
    try:
        values = parse_yaml(text, "").plain()
        tree = yaml.compose(text, yaml.SafeLoader)
    except (InputError, yaml.YAMLError) as error:
        problem = re.sub(r"(?m)^:\d+: ", "", str(error))
        raise InputError(f"--vary {path}: {problem}") from None
    if tree is None or not isinstance(values, list) or not values:
        raise InputError(f"--vary {path}: expected values with commas between them, got {listed!r}")
    axis: dict[str, Value] = {}
    for node, value in zip(tree.value, values, strict=True):
        typed = text[node.start_mark.index : node.end_mark.index].strip()
        if repr(value) in axis:
            raise InputError(f"--vary {path}: the value {typed} is given twice")
        # YAML reads {file:a.csv} as one key with no value.
        if isinstance(value, dict) and any(":" in key and value[key] is None for key in value):
            raise InputError(f"--vary {path}: expected a space after the colon in {typed}")
        axis[repr(value)] = Value(path, typed, plain_value(value, path))
    return tuple(axis.values())


def axes_of(vary: Varied) -> list[Axis]:
    """From values that were given in Python."""
    return [_python_axis(".".join(part.strip() for part in path.split(".")), vary[path]) for path in vary]


def _python_axis(path: str, given: Iterable[object]) -> Axis:
    is_one = isinstance(given, str) or not isinstance(given, Iterable) or hasattr(given, "columns")
    if hasattr(given, "to_csv"):
        is_one = is_one or takes_series(tuple(path.split(".")))
    if is_one or (isinstance(given, Mapping) and given.keys() & {*SERIES_FORMS, "type"}):
        raise InputError(
            f"vary {path}: expected a list of values, got one {type(given).__name__}; put it in [ ]"
        )
    named = given.items() if isinstance(given, Mapping) else [(None, value) for value in given]
    axis: dict[str, Value] = {}
    for n, (name, value) in enumerate(named, start=1):
        plain = plain_value(value, path)
        text = _text(value, plain, n) if name is None else str(name)
        if text in axis:
            raise InputError(f"vary {path}: the value {text} is given twice")
        axis[text] = Value(path, text, plain, is_typed=False)
    if not axis:
        raise InputError(f"vary {path}: expected at least one value")
    return tuple(axis.values())


def _text(value: object, plain: object, place: int) -> str:
    if isinstance(value, PurePath) or isinstance(plain, str):
        text = str(value if isinstance(value, PurePath | str) else plain)
        return f"value {place}" if "\n" in text else text
    text = json.dumps(plain)
    return text if len(text) <= MOST_TEXT and "\\n" not in text else f"value {place}"


def overrides_of(variant: Variant) -> dict[str, object]:
    """A variant as a mapping from dotted paths to values, which `load` takes."""
    return {value.path: value.value for value in variant}


def trials(axes: Sequence[Axis]) -> Iterator[Variant]:
    """Variants among which to look for a valid one. The first few already hold every value."""
    for n in range(max(map(len, axes), default=1)):
        yield tuple(axis[n % len(axis)] for axis in axes)
    if len(axes) > 1:
        yield from product(*axes)


def neighbours(variant: Variant, axes: Sequence[Axis]) -> Iterator[Variant]:
    """The variants that differ from this one in one key."""
    for n, axis in enumerate(axes):
        yield from ((*variant[:n], value, *variant[n + 1 :]) for value in axis if value is not variant[n])
