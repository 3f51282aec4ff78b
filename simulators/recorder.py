"""The recorder simulator, which streams every step to CSV files so that finished steps survive a crash.

Scalar inputs become columns of `timeseries.csv`. An input `rows` is `{table: {column: [values]}}`, and is
appended to `<table>.csv` behind the step's time and the sender's name.
"""

import csv
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from itertools import repeat
from pathlib import Path
from typing import TextIO

from mosaik_api_v3.types import ModelDescription

from ..core.cells import Cell, guarded
from ..core.clock import Clock
from ..core.links import Json
from ..core.simulator import Inputs, describe
from .base import Entity, Stepper


class Recorder(Entity):
    """Writes into `folder`. `columns` are those of the time series, as `ENTITY.ATTRIBUTE`."""

    def __init__(self, folder: Path, columns: list[str], clock: Clock) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._columns = columns
        self._clock = clock
        self._open = ExitStack()
        self._files: dict[str, TextIO] = {}

    def step(self, step: int, inputs: Inputs) -> None:
        """Append this step to every table, and flush it."""
        stamp = self._clock.stamp(step)
        for source, tables in sorted(inputs.get("rows", {}).items()):
            for table, columns in tables.items():
                cells = [_guarded(values) for values in columns.values()]
                rows = zip(repeat(stamp), repeat(source.partition(".")[2]), *(cells or [[]]))
                self._append(table, ["time", "component", *columns], rows)
        values = {
            f"{source.partition('.')[2]}.{attr}": value
            for attr, sources in inputs.items()
            for source, value in sources.items()
        }
        # Written last, so that a step which is here is whole in the other tables.
        self._append(
            "timeseries", ["time", *self._columns], [[stamp, *(_text(values[c]) for c in self._columns)]]
        )

    def _append(self, table: str, header: list[str], rows: Iterable[Sequence[Cell]]) -> None:
        if table not in self._files:
            path = self._folder / f"{table}.csv"
            self._files[table] = self._open.enter_context(path.open("w", newline="", encoding="utf-8"))
            csv.writer(self._files[table], lineterminator="\n").writerow(header)
        csv.writer(self._files[table], lineterminator="\n").writerows(rows)
        self._files[table].flush()

    def close(self) -> None:
        """Close the files."""
        self._open.close()


def _guarded(values: Sequence[Cell]) -> Sequence[Cell]:
    if not values or not isinstance(values[0], str):
        return values
    return [guarded(value) if isinstance(value, str) else value for value in values]


def _text(value: float | None) -> str:
    return "" if value is None else f"{round(value, 11) + 0.0:.13g}"


class Simulator(Stepper):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridRecorder`."""

    model = "Recorder"

    def description(self) -> ModelDescription:
        """It takes any attribute as an input."""
        return describe(["folder", "columns"], [], inbox=["rows"]) | {"any_inputs": True}

    def entity(self, name: str, params: Json) -> Entity:
        """A recorder for one folder."""
        return Recorder(Path(params["folder"]), params["columns"], self.clock)
