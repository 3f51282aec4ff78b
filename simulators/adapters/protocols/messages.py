"""Values as texts and as JSON objects, in which a name with dots leads into nested ones."""

import json
import re
from collections.abc import Hashable, Mapping
from math import isclose, nan
from string import Formatter
from typing import Any, TypeVar

from ....core.links import Json
from ....models.external.points import Named, Published
from .link import NO_VALUE

Key = TypeVar("Key", bound=Hashable)


def number(value: Any) -> float:
    """Whatever a foreign plant sent as a number, or NaN if it is none."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return nan


def written(value: float, point: Named) -> float | str:
    """A point's text for a value, or else the number. A whole one has no decimals, as a switch may need."""
    value = int(value) if float(value).is_integer() else value
    if not isinstance(point, Published):
        return value
    texts = [text for text, own in (point.texts or {}).items() if isclose(own, value, abs_tol=1e-9)]
    return texts[0] if texts else point.template.format(value=value) if point.template else value


def understood(given: object, point: Named) -> float | str:
    """The inverse of `written`. It is NaN if it is neither a number nor one of the point's texts."""
    if isinstance(point, Published) and isinstance(given, str):
        known = {text.casefold(): own for text, own in (point.texts or {}).items()}
        given = known.get(given.strip().casefold(), _in_template(given, point.template))
    value = number(given)
    return NO_VALUE if given is None or value in (point.no_value or ()) else value


def _in_template(text: str, template: str | None) -> str:
    if template is None:
        return text
    pieces = Formatter().parse(template.strip())
    pattern = "".join(re.escape(literal) + ("(.+?)" if field else "") for literal, field, _, _ in pieces)
    return found[1] if (found := re.fullmatch(pattern, text.strip())) else ""


def to_json(values: Mapping[Key, float], points: Mapping[Key, Named]) -> bytes:
    """One JSON object with these values under their points' names."""
    message: Json = {}
    for key in (key for key in points if key in values):
        for name in points[key].names(str(key)):
            *path, field = name.split(".")
            inner = message
            for part in path:
                inner = inner.setdefault(part, {})
            inner[field] = written(values[key], points[key])
    return json.dumps(message).encode()


def from_json(payload: bytes, points: Mapping[Key, Named]) -> dict[Key, float | str]:
    """Each point's value, or that the message lacks it. All are NaN if it is no JSON object."""
    try:
        message = json.loads(payload)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        return dict.fromkeys(points, nan)
    heard: dict[Key, float | str] = {}
    for key, point in points.items():
        value = _field(message, name := point.names(str(key))[0])
        heard[key] = f"its message has no field {name}" if value is ... else understood(value, point)
    return heard


def _field(message: object, name: str) -> object:
    """`...` if there is no such field, since JSON's null is None."""
    if not isinstance(message, dict):
        return ...
    outer, dot, inner = name.partition(".")
    return message.get(name, ...) if name in message or not dot else _field(message.get(outer), inner)
