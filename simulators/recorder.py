"""The recorder simulator, which streams every step to CSV files so that finished steps survive a crash.

Scalar inputs become columns of `timeseries.csv`. An input `rows` is `{table: {column: [values]}}`, and is
appended to `<table>.csv` behind the step's time and the sender's name.
"""

import csv
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import repeat
from pathlib import Path
from typing import TextIO

import numpy as np
from mosaik_api_v3.types import ModelDescription

from ..core.cells import Cell, Rows, guarded
from ..core.clock import Clock
from ..core.links import Json
from ..core.simulator import Inputs, by_sender, describe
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
        self._sources: list[tuple[str, str]] = []
        """The attribute and the source of each column."""
        self._line = ",%.13g" * len(columns) + "\n"

    def step(self, step: int, inputs: Inputs) -> None:
        """Append this step to every table, and flush it."""
        stamp, written = self._clock.stamp(step), set()
        for sender, tables in by_sender(inputs.get("rows", {})).items():
            for table, rows in tables.items():
                if table not in self._files or any(rows.values()):
                    written.add(self._append(table, stamp, sender, rows))
        for file in written:
            file.flush()
        if not self._sources:
            found = {
                f"{name}.{attr}": (attr, source)
                for attr, sources in inputs.items()
                for source in sources
                for name in [source.partition(".")[2]]
            }
            self._sources = [found[column] for column in self._columns]
        values = np.array([inputs[attr][source] for attr, source in self._sources], dtype=float)
        # Adding zero turns -0.0 into 0.0. None has become NaN, and is written as a gap.
        line = self._line % tuple((values.round(11) + 0.0).tolist())
        # Written last, so that a step which is here is whole in the other tables.
        file = self._files.get("timeseries") or self._begin("timeseries", ["time", *self._columns])
        file.write(stamp + line.replace("nan", ""))
        file.flush()

    def _begin(self, table: str, header: list[str]) -> TextIO:
        path = self._folder / f"{table}.csv"
        file = self._files[table] = self._open.enter_context(path.open("w", newline="", encoding="utf-8"))
        csv.writer(file, lineterminator="\n").writerow(header)
        return file

    def _append(self, table: str, stamp: str, sender: str, rows: Rows) -> TextIO:
        file = self._files.get(table) or self._begin(table, ["time", "component", *rows])
        cells = [_guarded(values) for values in rows.values()] or [[]]
        csv.writer(file, lineterminator="\n").writerows(zip(repeat(stamp), repeat(sender), *cells))
        return file

    def close(self) -> None:
        """Close the files."""
        self._open.close()


def _guarded(values: Sequence[Cell]) -> Sequence[Cell]:
    if not values or not isinstance(values[0], str):
        return values
    return [guarded(value) if isinstance(value, str) else value for value in values]


class Simulator(Stepper):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridRecorder`."""

    model = "Recorder"

    def description(self) -> ModelDescription:
        """It takes any attribute as an input."""
        return describe(["folder", "columns"], [], inbox=["rows"]) | {"any_inputs": True}

    def entity(self, name: str, params: Json) -> Entity:
        """A recorder for one folder."""
        return Recorder(Path(params["folder"]), params["columns"], self.clock)
