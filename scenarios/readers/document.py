"""A scenario as plain data: its overrides, its file names, and where each key came from."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ...core.context import Keys
from ...core.errors import InputError, suggest
from .formats.python_objects import converted, zone_of_start
from .parsing.text import absolute, read_text, shown, within_memory
from .yaml_file import MAX_DEPTH, Key, Node, dotted, entry_of, has, parse_yaml

MAX_MB = 20
MAX_RUN_MB = 500
"""Of a run's own copy of its scenario, which holds every table and array that came from memory."""

Override = str | tuple[str, object]
Overrides = Iterable[Override] | Keys
"""Texts of the form `KEY.PATH=YAML`, or a mapping from such paths to values."""


@dataclass(frozen=True)
class Document:
    """A scenario before validation, with what an error message needs to say where a key was written."""

    values: dict[str, object]
    source: str = ""
    """The file's name, for messages. Empty for a dict."""
    tree: Node | None = None
    overridden: tuple[tuple[Key, str], ...] = ()
    """The keys that overrides have set, each with what its user calls such an override."""

    def describe(self, key: Key, message: str) -> str:
        """A message about a key, beginning with where the user wrote it."""
        for path, label in reversed(self.overridden):
            if key[: len(path)] == path:
                return f"{label} {dotted(key)}: {message}"
        place = f"{self.source}:{self.tree.line_of(key)}" if self.tree else ""
        inside = [f"{label} {dotted(path)}" for path, label in self.overridden if path[:-1] == key]
        note = f" (with {', '.join(inside)})" if inside else ""
        return ": ".join(part for part in (place, dotted(key), message + note) if part)


def from_file(path: Path) -> Document:
    """Read a YAML or JSON scenario. The files that it names are relative to its own folder."""
    source = shown(str(path))
    with within_memory(source):
        tree = parse_yaml(read_text(str(path), MAX_RUN_MB if _is_of_a_run(path) else MAX_MB), source)
        values = _plain(tree.plain(), path.absolute().parent, ())
    if not isinstance(values, dict):
        raise InputError(f"{source}:{tree.line}: expected a scenario: keys and values, such as `format: 1`")
    return Document(values, source, tree)


def _is_of_a_run(path: Path) -> bool:
    return path.name == "scenario.yaml" and os.path.isfile(path.with_name("site.json"))


def from_dict(values: Keys) -> Document:
    """Copy a scenario that was built in Python. Its file names are relative to the working folder."""
    if "timezone" not in values and (zone := zone_of_start(values.get("start"))):
        values = {**values, "timezone": zone}
    return Document(_plain_keys(values, Path.cwd(), ()))


def _plain_keys(values: Keys, folder: Path, key: Key) -> dict[str, object]:
    return {str(name): _plain(entry, folder, (*key, str(name))) for name, entry in values.items()}


def _plain(value: object, folder: Path, key: Key) -> object:
    """A copy in the types that YAML has, with each `file` made absolute."""
    if len(key) > MAX_DEPTH:
        raise InputError(f"{dotted(key[:3])}: expected at most {MAX_DEPTH} levels of nesting")
    if type(value) is float:
        return value
    value = converted(value, key)
    if isinstance(value, Mapping):
        return _plain_keys(value, folder, key)
    if isinstance(value, list | tuple | range):
        return [_plain(entry, folder, (*key, index)) for index, entry in enumerate(value)]
    if isinstance(value, str):
        text = str(value)
        return absolute(text, folder) if key[-1:] == ("file",) and "\0" not in text else text
    if isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"{dotted(key)}: this number is too large")
    if value is None or isinstance(value, int | float):
        return value
    raise InputError(f"{dotted(key)}: expected a number, text, list or dict, got a {type(value).__name__}")


def plain_value(value: object, path: str) -> object:
    """What an override of this dotted path puts into a document."""
    return _plain(value, Path.cwd(), tuple(path.split(".")))


def listed(overrides: Overrides) -> list[Override]:
    """Overrides of any form as a list, to which more can be added."""
    pairs = overrides.items() if hasattr(overrides, "items") else overrides  # a dict, or a row in pandas
    return [pairs] if isinstance(pairs, str) else list(pairs)


def overridden(document: Document, overrides: Overrides) -> Document:
    """The document with each override applied in turn."""
    values, keys, faults = _plain_keys(document.values, Path.cwd(), ()), [], []
    given = listed(overrides)
    for override in given:
        label = "--set" if isinstance(override, str) else "override"
        try:
            path, value = _parsed(override) if isinstance(override, str) else override
            parts = tuple(part.strip() for part in str(path).split("."))
            if not all(parts):
                raise InputError(f"{path}: expected a path of keys, such as grid.buy_per_kwh")
            _check_component(values, parts, value, given)
            _check_houses(values, parts, value, given)
            keys.append((_put(values, parts, _plain(value, Path.cwd(), parts)), label))
        except InputError as error:
            faults += [f"{label} {line}" for line in str(error).splitlines()]
    if faults:
        raise InputError("\n".join(faults))
    return replace(document, values=values, overridden=(*document.overridden, *keys))


def _parsed(override: str) -> tuple[str, object]:
    path, _, text = override.partition("=")
    if not text.strip():
        raise InputError(f"{override}: expected KEY.PATH=VALUE; the value null removes a key")
    try:
        value = parse_yaml(text, "").plain()
    except InputError as error:
        raise InputError(re.sub(r"(?m)^:\d+", lambda _: path, str(error))) from None
    # YAML reads {file:a.csv} as one key with no value.
    for name, entry in value.items() if isinstance(value, dict) else ():
        if entry is None and ":" in str(name):
            raise InputError(f"{path}: expected a space after the colon in {name!r}")
    return path, value


def _check_component(values: Keys, parts: tuple[str, ...], value: object, given: list[Override]) -> None:
    """To change or remove a component that is not there is a slip, unless an override gives it a type."""
    known = values.get("components", {} if values.get("houses") else None)
    if parts[0] != "components" or len(parts) < 2 or not isinstance(known, dict) or parts[1] in known:
        return
    if values.get("houses") and value is not None:
        return  # it may change a component of a house, whose names are known only once they are built
    if not _is_set(("components", parts[1], "type"), given) and (len(parts) > 2 or value is None):
        hint = (
            "what a house has is removed under houses" if values.get("houses") else suggest(parts[1], known)
        )
        raise InputError(f"{dotted(parts)}: no component is named {parts[1]!r}; {hint}")


def _check_houses(values: Keys, parts: tuple[str, ...], value: object, given: list[Override]) -> None:
    """The same slip in the name of a group of houses, or of a component in one."""
    if parts[0] != "houses" or not isinstance(groups := values.get("houses"), dict) or len(parts) < 2:
        return
    if parts[1] not in groups:
        if value is None or (len(parts) > 2 and not _is_set(("houses", parts[1], "components"), given)):
            raise InputError(f"{dotted(parts)}: no group is named {parts[1]!r}; {suggest(parts[1], groups)}")
    elif parts[2:3] == ("components",) and len(parts) > 3:
        known = entry_of(groups[parts[1]], "components")
        is_new = isinstance(known, dict) and parts[3] not in known
        if is_new and (value is None or (len(parts) > 4 and not _is_set((*parts[:4], "type"), given))):
            hint = suggest(parts[3], known if isinstance(known, dict) else ())
            raise InputError(f"{dotted(parts)}: no component is named {parts[3]!r}; {hint}")


def _is_set(key: Key, given: list[Override]) -> bool:
    """Whether an override sets this key, or one below it."""
    paths = (override.partition("=")[0] if isinstance(override, str) else override[0] for override in given)
    return any(tuple(part.strip() for part in str(path).split("."))[: len(key)] == key for path in paths)


def _put(values: dict[str, object], parts: tuple[str, ...], value: object) -> Key:
    """Set or remove a value. Returns the topmost key that now holds something else."""
    parent: dict[str, object] | list[object] = values
    key: Key = ()
    for depth, name in enumerate(parts, start=1):
        stem, bracket, index = name.partition("[")
        if bracket and isinstance(parent, dict) and isinstance(parent.get(stem), list):
            raise InputError(f"{dotted(parts)}: write an index after a dot: {stem}.{index.rstrip(']')}")
        part = _index(name, parent, parts) if isinstance(parent, list) else name
        key = (*key, part)
        if depth == len(parts) or not isinstance(child := entry_of(parent, part), dict | list):
            break
        parent = child
    if value is None and (len(key) < len(parts) or not has(parent, part)):
        return (*key, *parts[len(key) :])
    for name in reversed(parts[len(key) :]):
        value = [value] if name == "0" else {name: value}
    if isinstance(parent, list):
        # As a slice, the index after the last one appends.
        parent[int(part) : int(part) + 1] = [] if value is None else [value]
    elif value is None:
        del parent[str(part)]
    else:
        parent[str(part)] = value
    return key


def _index(name: str, items: list[object], parts: Key) -> int:
    if not re.fullmatch("[0-9]{1,9}", name) or int(name) > len(items):
        raise InputError(f"{dotted(parts)}: expected an index from 0 to {len(items)}, got {name!r}")
    return int(name)
