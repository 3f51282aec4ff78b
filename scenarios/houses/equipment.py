"""The components of each house of a group: which of them it has, and with which values."""

from collections.abc import Callable
from dataclasses import dataclass

from ...core.errors import suggest
from ...core.record import Record, Share
from ...models.site import usable_name
from ..readers.yaml_file import Key
from .groups import Column, Fault, House
from .template import Template, Value, faults_at, table_for

_PRESENCE = ("share", "only_with")
_SET_BY_GROUP = {"bus": "a house's bus is given by the group's buses", "house": "the group names its houses"}

_Condition = Callable[[House, dict[str, dict[str, object]]], bool]
"""Of a house, and of the components that it has been given so far."""


class _Presence(Record):
    share: Share


@dataclass(frozen=True)
class _Part:
    key: Key
    condition: _Condition
    share: Value
    values: Value


class Equipment:
    """A group's `components`, compiled."""

    def __init__(self, group: str, components: dict[str, dict[str, object]], template: Template) -> None:
        self._template = template
        self._parts: dict[str, _Part] = {}
        for name, written in components.items():
            key = ("houses", group, "components", name)
            with faults_at(key):
                usable_name(f"{group}-{name}")
            for word in _SET_BY_GROUP.keys() & written.keys():
                raise Fault((*key, word), f"remove this key: {_SET_BY_GROUP[word]}")
            self._parts[name] = _Part(
                key,
                self._condition(written.get("only_with"), (*key, "only_with")),
                template.compile(written.get("share", 1), (*key, "share")),
                template.compile({k: value for k, value in written.items() if k not in _PRESENCE}, key),
            )

    def of(self, house: House) -> dict[str, dict[str, object]]:
        """The keys of each component that this house has, by its name in the group."""
        found: dict[str, dict[str, object]] = {}
        for name, part in self._parts.items():
            if part.condition(house, found) and self._is_drawn(house, part):
                if not isinstance(values := part.values(house), dict):
                    raise Fault(part.key, "expected keys and values with a type")
                found[name] = values | {"bus": house.bus, "house": house.name}
        return found

    def _is_drawn(self, house: House, part: _Part) -> bool:
        with faults_at(part.key):
            share = _Presence.model_validate({"share": part.share(house)}).share
        # One number for each house, so a higher share only ever adds houses.
        return share == 1 or self._template.random(house, (*part.key, "share", "has")).random() < share

    def _condition(self, written: object, key: Key) -> _Condition:
        if written is None:
            return lambda house, found: True
        if not isinstance(written, dict):
            if (other := str(written)) not in self._parts:
                hint = suggest(other, self._parts)
                raise Fault(key, f"expected {{cell: COLUMN}}, or a component above this one; {hint}")
            return lambda house, found: other in found
        with faults_at(key):
            column = Column.model_validate(written)
        cells = table_for(self._template.cells, column, key)

        def affirmed(house: House, found: object) -> bool:
            with faults_at(key):
                return cells.affirms(column.cell, house.row)

        return affirmed
