"""The files of `compare` and `sweep`: a run's row, and how tables are written and read."""

import csv
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from os import PathLike
from pathlib import Path
from typing import Literal, Self, TextIO, TypedDict, cast, final

import pandas as pd

from ..core.cells import guarded, unguarded
from ..core.errors import InputError
from .accounting.leftovers import Leftovers, leftovers, mean_temp_c
from .accounting.run_files import RunFiles
from .estimates import ESTIMATES
from .stored.summary_keys import Figures
from .stored.tables import Frame

FORMAT = 1
ABOUT = "study.json"
TABLES = {"compare": "comparison.csv", "sweep": "sweep.csv"}
MEANS, DIFFERENCES = "means.csv", "differences.csv"

_TEXTS = ("schedule", "realtime", "status", "reason", "folder", "figure", "against")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class Outline(TypedDict):
    """The entries of `study.json` that are known before the first run."""

    kind: str
    """The command that writes it, which is a key of `TABLES`."""
    name: str
    varied: list[str]
    """The columns that tell the runs apart, beside `seed`."""
    runs: int
    """How many are planned."""


class About(Outline):
    """The content of `study.json`."""

    format: int
    finished: int
    """How many runs have a row, the `failed` ones included."""
    failed: int
    complete: bool
    files: list[str]
    """What studies wrote into the folder, and may therefore replace."""


@final
class Outcome(Figures, Leftovers):
    """The row of a run that reached its end. It has failed if its audit has."""

    status: Literal["ok", "failed"]
    reason: str
    total: float
    """Cost plus penalty."""
    gap: float | None
    planning_s: float | None
    mean_temp_c: float | None
    """Of all zones and steps. A building that was kept cooler in winter has saved on comfort."""


@final
class Failure(TypedDict):
    """The row of a run that has no figures, because it was refused or stopped early."""

    status: Literal["failed"]
    reason: str


Row = Outcome | Failure
"""What one run adds to its study's table, beside its seed and the varied values."""


def outcome(results: RunFiles) -> Outcome:
    """The row of a run that reached its end, with its keys in the order of the table's columns."""
    summary = results.summary
    plan, verdict = summary["plan"], summary["audit"]
    assert verdict is not None  # only a killed run has none
    findings = verdict["findings"]
    figures = cast(
        Figures, {key: value for key, value in summary.items() if key in Figures.__required_keys__}
    )
    return {
        "status": "failed" if findings else "ok",
        "reason": _one_line("the audit failed: " + "; ".join(findings)) if findings else "",
        "cost": summary["cost"],
        "penalty": summary["penalty"],
        "total": summary["cost"] + summary["penalty"],  # type: ignore[operator]  # None only if not finite
        **figures,
        "gap": plan["gap"] if plan else None,
        "planning_s": plan["seconds"] if plan else None,
        "mean_temp_c": mean_temp_c(results),
        **leftovers(results),
    }


def failure(reason: str) -> Failure:
    """The row of a run that did not reach its end, for this reason."""
    return {"status": "failed", "reason": _one_line(reason)}


def _one_line(text: str) -> str:
    return "; ".join(text.splitlines())


def write_rows(file: TextIO, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table as CSV. Numbers have 13 digits, and no text reads as a formula in a spreadsheet."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(guarded, columns))
    writer.writerows([_cell(value) for value in row] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value + 0.0:.13g}" if isfinite(value) else ""
    return guarded(value) if isinstance(value, str) and not _NUMBER.fullmatch(value) else value


def read_rows(path: Path, varied: Sequence[str]) -> Frame:
    """A table that `write_rows` wrote. Varied values stay text, as they were typed."""
    texts = (*_TEXTS, *map(guarded, varied))
    try:
        header = pd.read_csv(path, nrows=0).columns
        numbers = [column for column in header if column not in texts]
        table = pd.read_csv(
            path,
            dtype=dict.fromkeys(texts, "str"),
            keep_default_na=False,
            na_values={column: [""] for column in numbers},
        )
        for column in header:
            cells = table[column]
            table[column] = pd.to_numeric(cells) if column in numbers else cells.map(unguarded)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return table.rename(columns=unguarded)


def figures_of(runs: Frame) -> list[str]:
    """The numeric columns that follow what was varied."""
    return [column for column in runs.loc[:, "status":] if column not in _TEXTS]


@dataclass(frozen=True)
class Study:
    """A study's folder. Each table is read when it is first asked for."""

    folder: Path
    about: About

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        """The study in a folder, also one that stopped early. Raises `InputError` if there is none."""
        try:
            about = json.loads(Path(folder, ABOUT).read_bytes())
            known = about["format"] == FORMAT and about["kind"] in TABLES
            known = known and {"name", "varied", "files"} <= set(about)
        except (OSError, ValueError, KeyError, TypeError):
            known = False
        if not known:
            raise InputError(f"{folder} holds no study: it has no {ABOUT} of format {FORMAT}")
        return cls(Path(folder), about)

    @property
    def kind(self) -> str:
        """The command that made the study: `compare` or `sweep`."""
        return self.about["kind"]

    @property
    def name(self) -> str:
        """The name of the scenario that was studied."""
        return self.about["name"]

    @property
    def varied(self) -> list[str]:
        """The columns that tell the runs apart, beside `seed`."""
        return list(self.about["varied"])

    @cached_property
    def runs(self) -> Frame:
        """A row for each finished run, failed or not, with what was varied and its figures."""
        return read_rows(self.folder / TABLES[self.kind], self.varied)

    @cached_property
    def means(self) -> Frame:
        """Each figure's mean over the seeds, with its 95% interval. Empty if there was only one seed."""
        return self._estimates(MEANS, ESTIMATES)

    @cached_property
    def differences(self) -> Frame:
        """Each controller less the first, paired by seed. Empty unless controllers and seeds both vary."""
        return self._estimates(DIFFERENCES, ("against", *ESTIMATES))

    def _estimates(self, file: str, columns: Sequence[str]) -> Frame:
        if file not in self.about["files"] or not (self.folder / file).exists():
            return pd.DataFrame(columns=[*self.varied, *columns])
        return read_rows(self.folder / file, self.varied)
