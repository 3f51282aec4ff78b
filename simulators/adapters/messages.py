"""Values as JSON objects, in which a name with dots leads into nested ones."""

import json
from collections.abc import Mapping
from math import nan
from typing import Any

from ...core.links import Json
from ...models.external.channels import Named
from ...models.external.signals import SignalValues


def plain(value: float) -> float:
    """Whole numbers are written as such, for a device that parses a switch or a counter."""
    return int(value) if float(value).is_integer() else value


def to_json(values: SignalValues, channels: Mapping[str, Named]) -> bytes:
    """One JSON object with these values under their channels' names."""
    message: Json = {}
    for key in (key for key in channels if key in values):
        for name in channels[key].names(key):
            *path, field = name.split(".")
            inner = message
            for part in path:
                inner = inner.setdefault(part, {})
            inner[field] = plain(values[key])
    return json.dumps(message).encode()


def from_json(payload: bytes, channels: Mapping[str, Named]) -> SignalValues:
    """The channels that the message has. All are NaN if it is no JSON object."""
    try:
        message = json.loads(payload)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        return dict.fromkeys(channels, nan)
    found = {key: _field(message, channel.names(key)[0]) for key, channel in channels.items()}
    return {key: number(value) for key, value in found.items() if value is not None}


def _field(message: object, name: str) -> object:
    if not isinstance(message, dict):
        return None
    outer, dot, inner = name.partition(".")
    return message.get(name) if name in message or not dot else _field(message.get(outer), inner)


def number(value: Any) -> float:
    """Whatever a foreign plant sent as a number, or NaN if it is none."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return nan
