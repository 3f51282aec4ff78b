"""YAML as people mean it, with the line of every key.

PyYAML's own loaders follow YAML 1.1, in which `15:00` is 900, `no` is false, `010` is eight, `1e3` is text
and the last of two equal keys wins. So only its parser is used, and values are built here from its events.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import yaml

from ...core.errors import InputError
from .parsing.text import DAMAGED, is_inline

MAX_DEPTH = 40
MAX_REPEATED = 500_000
"""Most values that aliases may add to a document."""
_CHARACTERS_A_VALUE = 40
"""A long text counts as several values, since each alias of it is written out with the results."""

Key = tuple[str | int, ...]
"""The path from the top of a document to one value."""
Scalar = str | int | float | bool | None
_Event = Any
"""An event of PyYAML's parser. Its published types leave out most of the fields."""

_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_DIGITS = r"[0-9]+(?:_[0-9]{3})*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_FLOAT = re.compile(rf"[-+]?(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?\Z")
_NOT_FINITE = re.compile(r"[-+]?\.(?:inf|nan)", re.IGNORECASE)
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_EMITTER: Any = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


@dataclass(slots=True)
class Node:
    """A scalar, or a list or dict of nodes. Inside a dict, `line` is that of its key."""

    value: Scalar | list[Node] | dict[str, Node]
    line: int
    size: int = 1
    depth: int = 0

    def plain(self) -> object:
        """The value as ordinary dicts, lists and scalars, without line numbers."""
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value

    def line_of(self, key: Key) -> int:
        """The line of a key, or else of the nearest one above it that the text has."""
        node = self
        for part in key:
            if not isinstance(child := entry_of(node.value, part), Node):
                break
            node = child
        return node.line


def has(parent: object, part: str | int) -> bool:
    """Whether `parent[part]` is an entry of a dict or list."""
    if isinstance(parent, list):
        return isinstance(part, int) and 0 <= part < len(parent)
    return isinstance(parent, dict) and part in parent


def entry_of(parent: object, part: str | int) -> object:
    """`parent[part]` if that is an entry of a dict or list, and otherwise None."""
    if isinstance(parent, list):
        return parent[int(part)] if has(parent, part) else None
    return parent.get(part) if isinstance(parent, dict) else None


def parse_yaml(text: str, name: str) -> Node:
    """The one document in a text. `name` begins each message."""
    builder = _Builder(yaml.parse(text, Loader=_PARSER), name)
    if DAMAGED in text:
        builder.fail(text.count("\n", 0, text.index(DAMAGED)) + 1, "remove the damaged character")
    try:
        return builder.document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = f"this is not valid YAML: {error.problem}"
        if error.context and error.context_mark:
            problem += f", {error.context} from line {error.context_mark.line + 1}"
        if "\t" in "".join(text.split("\n")[line - 1 : line]):
            problem += "; indent with spaces, not tabs"
        if "```" in "".join(text.split("\n")[line - 1 : line]):
            problem += "; remove the lines with ```"
        if "\xa0" in "".join(text.split("\n")[max(line - 2, 0) : line]):
            problem += "; replace the no-break space in this line or the one above by a plain one"
        builder.fail(line, problem)
    except (yaml.YAMLError, UnicodeError):
        found = re.search("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text)
        builder.fail(text.count("\n", 0, found.start() if found else 0) + 1, "remove the control character")


def _scalar(text: str) -> Scalar:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text) and len(text) < 300:  # a longer one would overflow as a float
        return int(text)
    if _FLOAT.match(text):
        return float(text)
    return float(text.replace(".", "")) if _NOT_FINITE.fullmatch(text) else text


@dataclass
class _Builder:
    events: Iterator[_Event]
    name: str
    anchors: dict[str, Node] = field(default_factory=dict)
    repeated: int = 0
    faults: list[str] = field(default_factory=list)

    def fail(self, line: int, problem: str) -> NoReturn:
        raise InputError("\n".join([*self.faults, f"{self.name}:{line}: {problem}"])) from None

    def document(self) -> Node:
        # `node` consumes the events inside each root.
        roots = [self.node(event, ()) for event in self.events if isinstance(event, yaml.NodeEvent)]
        roots = [root for root in roots if root.value is not None]
        if len(roots) > 1:
            self.fail(roots[1].line, "expected one document, but a second begins here")
        if self.faults:
            raise InputError("\n".join(self.faults))
        return roots[0] if roots else Node(None, 1)

    def node(self, event: _Event, key: Key) -> Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            return self.alias(str(event.anchor), line, len(key))
        if len(key) > MAX_DEPTH:
            self.fail(line, f"expected at most {MAX_DEPTH} levels of nesting")
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            self.fail(line, f"expected a plain value, got the tag {event.tag}")
        if isinstance(event, yaml.ScalarEvent):
            scalar = event.value if event.style or event.tag else _scalar(event.value)
            node = Node(scalar, line, 1 + len(event.value) // _CHARACTERS_A_VALUE)
        else:
            value = self.mapping(key) if isinstance(event, yaml.MappingStartEvent) else self.sequence(key)
            inner = value.values() if isinstance(value, dict) else value
            depth = 1 + max((node.depth for node in inner), default=0)
            names = sum(map(len, value)) // _CHARACTERS_A_VALUE if isinstance(value, dict) else 0
            node = Node(value, line, 1 + names + sum(node.size for node in inner), depth)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def alias(self, anchor: str, line: int, depth: int) -> Node:
        if anchor not in self.anchors:
            self.fail(line, f"*{anchor} needs an anchor &{anchor} whose value ends before it")
        node = self.anchors[anchor]
        self.repeated += node.size
        if self.repeated > MAX_REPEATED or depth + node.depth > MAX_DEPTH:
            self.fail(line, f"aliases may add at most {MAX_REPEATED:,} values and {MAX_DEPTH} levels")
        return node

    def sequence(self, key: Key) -> list[Node]:
        items: list[Node] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.node(event, (*key, len(items))))
        return items

    def mapping(self, key: Key) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                self.fail(line, "expected a name as the key")
            name = event.value
            if name in entries:
                self.faults.append(
                    f"{self.name}:{line}: {dotted((*key, name))}: "
                    f"this key is given twice, first on line {entries[name].line}"
                )
            entries[name] = replace(self.node(next(self.events), (*key, name)), line=line)
        return self.merged(entries.pop("<<")) | entries if "<<" in entries else entries

    def merged(self, node: Node) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        for source in node.value if isinstance(node.value, list) else [node]:
            if not isinstance(source.value, dict):
                self.fail(node.line, "<< expects keys and values, or a list of them")
            entries |= {name: entry for name, entry in source.value.items() if name not in entries}
        return entries


def dotted(key: Key) -> str:
    """A path as users write it, such as `components.lot.visits.0`."""
    return ".".join(map(str, key))


class _Representer(yaml.representer.SafeRepresenter):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        style = "|" if is_inline(data) else None if _scalar(data) == data else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Representer.add_representer(str, _Representer.represent_str)


def to_yaml(document: object) -> str:
    """The text that `parse_yaml` reads back as the same document."""
    representer = _Representer(sort_keys=False)
    representer.default_flow_style = None  # type: ignore[assignment]  # lists of scalars in brackets
    tree = representer.represent_data(document)
    # Python's own emitter takes a second for each megabyte. The one in C refuses a name that is no UTF-8.
    with suppress(UnicodeError):
        return str(yaml.serialize(tree, Dumper=_EMITTER, allow_unicode=True, width=110))
    return str(yaml.serialize(tree, Dumper=yaml.SafeDumper, allow_unicode=True, width=110))
