"""`compare` and `sweep` as they are called from Python: each returns a DataFrame with a row for each run."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import pandas as pd

from ...analysis.results import Results
from ...analysis.study import Study
from ...core.errors import InputError
from ...models.control.settings import has_realtime
from ..loading import AnyScenario
from ..progress import StudyProgress, of_study
from ..readers.document import Overrides
from . import comparing, sweeping
from .design import design
from .variants import Varied

if TYPE_CHECKING:
    from distributed import Client


def compare(
    scenario: AnyScenario,
    schedule: str | Iterable[str],
    realtime: str | Iterable[str] = (),
    overrides: Overrides = (),
    *,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    client: Client | None = None,
    progress: StudyProgress | bool | None = None,
    allow_external: bool = False,
) -> pd.DataFrame:
    """Run `baseline` and each schedule under each real-time layer, all on the same random draws.

    A row is named after its schedule, and if several layers are given after its layer too. The column
    `results` has each run's `Results`. A run that fails has its `reason`, and gives a warning.
    """
    schedules, layers = names(schedule), names(realtime)
    with study_folder(out, jobs) as folder, of_study(progress) as advance:
        study = comparing.compare(
            scenario,
            schedules,
            layers,
            overrides,
            out=folder,
            allow_external=allow_external,
            cluster=client,
            jobs=jobs,
            progress=advance,
        )
        table = comparison(study, in_memory=out is None)
    rows = zip(table["schedule"], table["realtime"], strict=True)
    table.index = [f"{a}-{b}" if len(set(layers)) > 1 and has_realtime(a) else a for a, b in rows]
    return warned(table)


def sweep(
    scenario: AnyScenario,
    vary: Varied | None = None,
    seeds: int | Iterable[int] | None = None,
    overrides: Overrides = (),
    *,
    out: str | PathLike[str] | None = None,
    keep: bool = True,
    jobs: int | None = None,
    client: Client | None = None,
    progress: StudyProgress | bool | None = None,
    allow_external: bool = False,
) -> pd.DataFrame:
    """Run every combination of the values in `vary`, such as `{"grid.import_limit_kw": [50, 80]}`.

    `seeds` is a number of seeds, counted from the scenario's, or a list of them. With `keep`, the column
    `results` has each run's `Results`. With `out`, calling it again runs only what is missing there.
    """
    if not isinstance(vary, Mapping | None):
        raise InputError("vary: expected a dict from each key's dotted path to its values")
    varied, count = dict(vary or {}), None
    if isinstance(seeds, Iterable):
        if "seed" in varied:
            raise InputError("give either seeds, or seed in vary")
        varied["seed"] = seeds
    elif seeds is not None:
        count = _counted("seeds", seeds)
    planned = design(scenario, varied, count, overrides, allow_external)
    for warning in planned.warnings:
        warnings.warn(warning, stacklevel=2)
    with study_folder(out, jobs) as folder, of_study(progress) as advance:
        study, _ = sweeping.sweep(planned, out=folder, cluster=client, jobs=jobs, keep=keep, progress=advance)
        table = study.runs
        if keep:
            folders = [folder / sweeping.RUNS / task.key for _, task in planned.runs()]
            table["results"] = _opened(table, folders, in_memory=out is None)
    for axis in planned.axes:  # the file has them as text
        if all(
            isinstance(value.value, int | float) and value.text == json.dumps(value.value) for value in axis
        ):
            table[axis[0].path] = table[axis[0].path].map({value.text: value.value for value in axis})
    return warned(table)


def names(given: str | Iterable[str]) -> list[str]:
    """One name or several, as a list."""
    return [name.strip() for name in given.split(",")] if isinstance(given, str) else list(given)


def _counted(name: str, count: object) -> int:
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
        raise InputError(f"{name}: expected a whole number from 1, got {count!r}")
    return int(count)


@contextmanager
def study_folder(out: str | PathLike[str] | None, jobs: int | None) -> Iterator[Path]:
    """The folder `out`, or a temporary one. It first refuses a number of `jobs` that cannot be."""
    if jobs is not None:
        _counted("jobs", jobs)
    if out is not None:
        yield Path(out).absolute()
        return
    with TemporaryDirectory() as folder:
        yield Path(folder)


def comparison(study: Study, in_memory: bool) -> pd.DataFrame:
    """The table of a comparison, with each run's `results` in the place of its folder."""
    table = study.runs
    table["results"] = _opened(table, [study.folder / name for name in table.pop("folder")], in_memory)
    return table


def _opened(table: pd.DataFrame, folders: Sequence[Path], in_memory: bool) -> list[Results | None]:
    """A run that stopped early has no figures, and gets None."""
    ended = table["total"].notna()
    each = [Results.open(folder) if own else None for folder, own in zip(folders, ended, strict=True)]
    return [results.keep() if results and in_memory else results for results in each]


def warned(table: pd.DataFrame) -> pd.DataFrame:
    """The table, after a warning to the caller's caller if any of its runs failed."""
    if len(reasons := table.loc[table["status"] != "ok", "reason"]):
        failed = f"{len(reasons):,} of {len(table):,} runs failed"
        warnings.warn(f"{failed}, the first because {reasons.iloc[0]}", stacklevel=3)
    return table
