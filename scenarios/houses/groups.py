"""The keys of `houses`: a house that is defined once, and where its copies stand."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, StrictInt, StrictStr, model_validator

from ...core.record import Count, Record
from ...models.kinds import AnyComponent
from ...models.site import Site
from ..readers.parsing.options import Name
from ..readers.yaml_file import Key


class Fault(Exception):
    """What is wrong with the houses, at a key of the scenario as it was written."""

    def __init__(self, key: Key, message: str) -> None:
        super().__init__(message)
        self.key = key


class HouseTable(Record):
    """A CSV file or a workbook with a header, and one row for each house."""

    file: str
    """Its path. A file that one of its cells names is relative to the table's own folder."""
    sheet: Name | None = None
    """The sheet of a workbook. It can be left out if only one has values."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. It is needed only if numbers such as 1.234 leave it open."""


class Column(Record):
    """A column of the `table`, of which each house takes its own cell."""

    cell: Name
    """The column's header, or the start of just one."""


def _buses(value: object) -> object:
    if isinstance(value, dict):
        return Column.model_validate(value)
    if isinstance(value, list) and value and all(type(bus) in (int, str) for bus in value):
        return value
    if value is None or value == "loads":
        return value
    raise ValueError("expected loads, a list of buses by index or name, or {cell: COLUMN}")


class HouseGroup(Record):
    """Houses that share one definition. [A street of houses](houses.md) has examples."""

    components: Annotated[dict[str, dict[str, object]], Field(min_length=1)]
    """The [components](#components) of one house, with no `bus`. Any value can be
    [drawn or taken from the table](houses.md#values-that-differ), and `share` and `only_with` say
    [which houses have a component](houses.md#components-that-only-some-houses-have)."""
    buses: Annotated[
        Literal["loads"] | list[StrictInt | StrictStr] | Column | None, PlainValidator(_buses)
    ] = None
    """Where the houses stand: one at each of the network's own `loads` that no earlier group has taken, on
    the listed buses, or on those in a column. It is required with a `network`."""
    own_loads: Literal["replace", "keep"] | None = None
    """Whether a house takes the place of the network's own load at its bus, or stands beside it. It is
    required if there is such a load."""
    count: Count | None = None
    """The number of houses. With `buses` or a `table`, only the first so many are built."""
    table: HouseTable | None = None
    """The table from which `{cell: COLUMN}` takes its values."""
    names: Column | None = None
    """The column with the houses' names. By default those of a group `home` are `home-1`, `home-2`, …"""

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.buses is None and self.count is None and self.table is None:
            raise ValueError("say how many houses there are, with buses, count or table")
        return self


class Houses(Record):
    """The part of a scenario that is read before the rest."""

    houses: dict[str, HouseGroup]


class ScenarioFile(Site):
    """The top level of a scenario file. Loading turns its `houses` into components of a `Site`."""

    components: dict[str, AnyComponent] = {}  # noqa: RUF012
    """The devices by name, each with a `type`. It is required unless there are `houses`."""
    houses: dict[str, HouseGroup] = {}  # noqa: RUF012
    """Groups of houses by name. Each defines a house once, and places it many times."""


@dataclass(frozen=True)
class House:
    """One house of a group."""

    name: str
    group: str
    row: int
    """Its place in the group from 0, and so its row of the table."""
    bus: int | str | None
