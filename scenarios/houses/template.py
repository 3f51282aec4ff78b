"""The values of a house's definition that differ from house to house: draws, cells and `$house`.

The definition is compiled once into a function of the house, so a fault in its form is found once, and what
all houses share is never copied. A draw depends on the seed, the house's name and the key alone.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from ...core.record import NonNegative, Number, Record
from ...core.seeds import stream
from ...models.ev.arrivals import Spread
from ..readers.parsing.text import PVLIB, is_inline
from ..readers.yaml_file import Key
from .cells import Cells
from .groups import Column, Fault, House

HOUSE = "$house"
_FORMS = ("uniform", "normal", "choice", "cell")
SERIES_FORMS = ("daily", "values", "file")
_TEXT_KEYS = ("column", "sheet", "owner", "label", "topic", "host")
"""Their cells stay as they are written, so that 007 does not become 7."""
_WITHOUT_UNIT = (*_FORMS, "mean", "sd", "min", "max", "default", "daily", "weekend", "values")
"""The numbers under these keys have the unit of the key above."""

Value = Callable[[House], object]


class Uniform(Record):
    """Any number between two bounds is as likely as any other."""

    uniform: tuple[Number, Number]

    @model_validator(mode="before")
    @classmethod
    def _two_numbers(cls, values: dict[str, object]) -> object:
        bounds = values["uniform"]
        if not isinstance(bounds, list) or len(bounds) != 2 or any(isinstance(b, str) for b in bounds):
            raise ValueError("expected two numbers, as in {uniform: [4, 10]}; for times and texts use choice")
        return values

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.uniform[0] > self.uniform[1]:
            raise ValueError(f"expected [lowest, highest], got [{self.uniform[0]:g}, {self.uniform[1]:g}]")
        return self

    def draw(self, random: np.random.Generator) -> float:
        """One sample."""
        return random.uniform(*self.uniform)


class _Bell(Spread):
    mean: Number
    sd: NonNegative
    min: Number
    max: Number


class Normal(Record):
    """A normal distribution, cut off at two bounds."""

    normal: _Bell

    def draw(self, random: np.random.Generator) -> float:
        """One sample."""
        return float(self.normal.draw(random, 1)[0])


class Choice(Record):
    """One of several values, which are equally likely unless they have weights."""

    choice: Annotated[list[object], Field(min_length=1)]
    weights: list[NonNegative] | None = None

    @model_validator(mode="after")
    def _one_weight_each(self) -> Self:
        if self.weights is not None and (len(self.weights) != len(self.choice) or not any(self.weights)):
            raise ValueError(f"expected {len(self.choice)} weights, one for each choice, and not all zero")
        return self


class Cell(Column):
    """A house's cell in a column of the table."""

    scale: Number | None = None
    """Multiplies the number as it is written, in the place of any conversion of its unit."""
    default: object = None
    """What an empty cell stands for. Without it, an empty cell is an error."""


@dataclass(frozen=True)
class _Same:
    """A value that all houses share."""

    value: object

    def __call__(self, house: House) -> object:
        return self.value


@contextmanager
def faults_at(key: Key) -> Iterator[None]:
    """Turn what fails inside into a `Fault` at this key."""
    try:
        yield
    except ValidationError as failure:
        # A misspelt key also leaves one missing, and is the better hint of the two.
        error = min(failure.errors(), key=lambda error: not error["msg"].startswith("unknown key"))
        raise Fault((*key, *error["loc"]), error["msg"].removeprefix("Value error, ")) from None
    except ValueError as failure:
        raise Fault(key, str(failure)) from None


def table_for(cells: Cells | None, column: Column, key: Key) -> Cells:
    """The group's table, once it is known to have this column."""
    if cells is None:
        raise Fault(key, "a cell needs a table; add table: {file: ...} to this group of houses")
    with faults_at(key):
        cells.column(column.cell)
    return cells


class Template:
    """Compiles the values of one group. A key is a path in the scenario, from `houses` down."""

    def __init__(self, seed: int, cells: Cells | None, copies: Mapping[str, str]) -> None:
        """`copies` has, for a study's worker, the copy to read in the place of each file."""
        self._seed, self.cells, self._copies = seed, cells, copies
        self._originals = {copy: name for name, copy in copies.items()}
        self.files: list[Value] = []
        """Each `file` that depends on the house, and that the scenario therefore does not spell out."""

    def random(self, house: House, key: Key) -> np.random.Generator:
        """The random numbers of one house at one key."""
        return stream(self._seed, "houses", house.name, *key[3:])

    def compile(self, value: object, key: Key) -> Value:
        """A function that gives the value for any house. Either can raise a `Fault`."""
        if isinstance(value, str) and is_inline(value):
            return _Same(value)
        if key[-1] == "file" and (isinstance(value, dict) or HOUSE in str(value)):
            self.files.append(self._file(value, key))
            return self.files[-1]
        if isinstance(value, str) and HOUSE in value:
            return lambda house: str(value).replace(HOUSE, house.name)
        if isinstance(value, list):
            items = [self.compile(entry, (*key, index)) for index, entry in enumerate(value)]
            if all(isinstance(item, _Same) for item in items):
                return _Same(value)
            return lambda house: [item(house) for item in items]
        if not isinstance(value, dict):
            return _Same(value)
        if "uniform" in value or "normal" in value:
            return self._range(value, key)
        if "choice" in value:
            return self._choice(value, key)
        if "cell" in value:
            return self._cell(value, key)
        if "vary" in value and any(form in value for form in SERIES_FORMS):
            return self._varied(value, key)
        return self._keys(value, key)

    def _varied(self, value: dict[str, object], key: Key) -> Value:
        """A series with a noise of its own in each house, which series that are written alike lack."""
        series, path = self._keys(value, key), ".".join(map(str, key[3:]))

        def labelled(house: House) -> object:
            keys = series(house)
            if isinstance(keys, dict) and isinstance(vary := keys["vary"], dict):
                return keys | {"vary": {"label": f"{house.name}-{path}"} | vary}
            return keys

        return labelled

    def _keys(self, value: dict[str, object], key: Key) -> Value:
        entries = {name: self.compile(entry, (*key, name)) for name, entry in value.items()}
        if all(isinstance(entry, _Same) for entry in entries.values()):
            return _Same(value)
        return lambda house: {name: entry(house) for name, entry in entries.items()}

    def _range(self, value: dict[str, object], key: Key) -> Value:
        form: type[Uniform | Normal] = Uniform if "uniform" in value else Normal
        bounds = self._keys(value, key)  # they can be cells themselves
        with faults_at(key):
            fixed = form.model_validate(value) if isinstance(bounds, _Same) else None

        def draw(house: House) -> float:
            with faults_at(key):
                return (fixed or form.model_validate(bounds(house))).draw(self.random(house, key))

        return draw

    def _choice(self, value: dict[str, object], key: Key) -> Value:
        with faults_at(key):
            spec = Choice.model_validate(value)
        options = [self.compile(option, (*key, "choice", n)) for n, option in enumerate(spec.choice)]
        edges = np.cumsum(spec.weights or np.ones(len(options)))

        def choose(house: House) -> object:
            drawn = self.random(house, key).random()
            return options[int(np.searchsorted(edges / edges[-1], drawn, side="right"))](house)

        return choose

    def _cell(self, value: dict[str, object], key: Key) -> Value:
        with faults_at(key):
            spec = Cell.model_validate(value)
        cells, default = table_for(self.cells, spec, key), self.compile(spec.default, (*key, "default"))
        # The times of a daily table begin with a digit, as indices do.
        name = [str(part) for part in key if part not in _WITHOUT_UNIT and not str(part)[:1].isdigit()][-1]

        def read(house: House) -> object:
            if "default" in value and cells.is_empty(spec.cell, house.row):
                return default(house)
            with faults_at(key):
                if name in _TEXT_KEYS:
                    return cells.text(spec.cell, house.row)
                found = cells.value(spec.cell, house.row, name if spec.scale is None else None)
            if spec.scale is None:
                return found
            if isinstance(found, str | bool):
                raise Fault(key, f"expected a number to scale, got {cells.text(spec.cell, house.row)!r}")
            return found * spec.scale

        return read

    def _file(self, value: object, key: Key) -> Value:
        if isinstance(value, str):
            pattern = self._originals.get(value, value)
            return lambda house: self._copy(pattern.replace(HOUSE, house.name))
        if not isinstance(value, dict) or "cell" not in value:
            raise Fault(
                key,
                "expected a file's name or {cell: COLUMN}; to draw one, write {choice: [{file: ...}, ...]}",
            )
        with faults_at(key):
            column = Column.model_validate(value)
        cells = table_for(self.cells, column, key)
        # As text alone, since a worker must arrive at the same name on another system.
        folder = re.sub(r"[^/\\]*\Z", "", self._originals.get(cells.file, cells.file))

        def named(house: House) -> str:
            with faults_at(key):
                name = cells.text(column.cell, house.row)
            whole = name.startswith(PVLIB) or bool(PureWindowsPath(name).anchor)
            if not whole and is_inline(cells.file):
                raise Fault(key, f"a DataFrame has no folder to look for {name!r} in; give a pathlib.Path")
            return self._copy(name if whole else folder + name)

        return named

    def _copy(self, name: str) -> str:
        return self._copies.get(name, name)
