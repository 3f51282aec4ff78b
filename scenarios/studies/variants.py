"""What a study varies, and the combinations of it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import yaml

from ...core.errors import InputError
from ..readers.document import from_dict
from ..readers.yaml_file import parse_yaml


@dataclass(frozen=True)
class Value:
    """One value of one key."""

    path: str
    text: str
    """As it was typed."""
    value: object
    """As it was read, with its file names absolute."""

    def __str__(self) -> str:
        return f"{self.path}={self.text}"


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
    text, leaf = f"[{listed}]", path.rpartition(".")[2]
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
        axis[repr(value)] = Value(path, typed, from_dict({leaf: value}).values[leaf])
    return tuple(axis.values())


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
