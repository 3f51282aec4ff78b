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
from typing import Any, Self, TextIO

import pandas as pd

from ..core.cells import guarded, unguarded
from ..core.errors import InputError
from ..core.links import Json
from .accounting.leftovers import leftovers
from .estimates import ESTIMATES
from .results import Results
from .stored.tables import Frame

FORMAT = 1
ABOUT = "study.json"
TABLES = {"compare": "comparison.csv", "sweep": "sweep.csv"}
MEANS, DIFFERENCES = "means.csv", "differences.csv"

_TEXTS = ("schedule", "realtime", "status", "reason", "folder", "figure", "against")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def outcome(results: Results) -> Json:
    """The row of a run that reached its end."""
    summary = results.summary
    plan, findings = summary["plan"] or {}, summary["audit"]["findings"]
    numbers = {key: value for key, value in summary.items() if type(value) in (int, float, type(None))}
    return {
        **(
            failure("the audit failed: " + "; ".join(findings))
            if findings
            else {"status": "ok", "reason": ""}
        ),
        "cost": summary["cost"],
        "penalty": summary["penalty"],
        "total": summary["cost"] + summary["penalty"],
        # `plan` and `bills` are tables of their own, and only look like a number while they are null.
        **{key: value for key, value in numbers.items() if key not in ("format", "plan", "bills")},
        "gap": plan.get("gap"),
        "planning_s": plan.get("seconds"),
        **leftovers(results),
    }


def failure(reason: str) -> Json:
    return {"status": "failed", "reason": "; ".join(reason.splitlines())}


def write_rows(file: TextIO, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(guarded, columns))
    writer.writerows([_cell(value) for value in row] for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value + 0.0:.13g}" if isfinite(value) else ""
    return guarded(value) if isinstance(value, str) and not _NUMBER.fullmatch(value) else value


def read_rows(path: Path, varied: Sequence[str]) -> Frame:
    """Varied values stay text, as they were typed."""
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
    about: Json

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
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
        return str(self.about["kind"])

    @property
    def name(self) -> str:
        return str(self.about["name"])

    @property
    def varied(self) -> list[str]:
        """The columns that tell the runs apart, beside `seed`."""
        return list(self.about["varied"])

    @cached_property
    def runs(self) -> Frame:
        return read_rows(self.folder / TABLES[self.kind], self.varied)

    @cached_property
    def means(self) -> Frame:
        return self._estimates(MEANS, ESTIMATES)

    @cached_property
    def differences(self) -> Frame:
        return self._estimates(DIFFERENCES, ("against", *ESTIMATES))

    def _estimates(self, file: str, columns: Sequence[str]) -> Frame:
        if file not in self.about["files"] or not (self.folder / file).exists():
            return pd.DataFrame(columns=[*self.varied, *columns])
        return read_rows(self.folder / file, self.varied)
