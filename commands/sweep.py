"""The command `sweep`, and its tables of runs or of means over seeds."""

from __future__ import annotations

from collections.abc import Mapping
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .common import AllowExternal, Overrides, ScenarioName, app, console, tell
from .study_common import Jobs, conclude, progress_bar, show

if TYPE_CHECKING:
    from ..analysis.stored.tables import Frame
    from ..analysis.study import Study

SHOWN = {"cost": "Cost", "penalty": "Penalty", "total": "Cost plus penalty"}
MOST_ROWS = 30


@app.command()
def sweep(
    scenario: ScenarioName,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY.PATH=A,B", help="Run each of these values of a key.")
    ] = None,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=10**9, help="Run N seeds, counted from the scenario's."),
    ] = None,
    cluster: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler; by default this machine runs all."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where results go; results/NAME-sweep by default.")
    ] = None,
    overrides: Overrides = None,
    allow_external: AllowExternal = False,
    jobs: Jobs = None,
) -> None:
    """Run every combination of some keys' values over seeds. Running it again resumes it."""
    with progress_bar(", and the same command resumes it") as progress:
        from ..scenarios.studies.design import design
        from ..scenarios.studies.sweeping import sweep

        planned = design(scenario, vary or (), seeds, overrides or (), allow_external)
        tell("warning", planned.warnings)
        study, reused = sweep(planned, out=out, cluster=cluster, jobs=jobs, progress=progress)
    if len(planned.seeds) == 1:
        _show_runs(study)
    else:
        _show_estimates("Means over seeds", study.means, study.varied)
        if len(study.differences):
            title = f"Differences from {study.differences['against'].iloc[0]}, paired by seed"
            _show_estimates(title, study.differences, study.varied)
    console().print(
        f"Runs: {len(planned):,}, of which {reused:,} reused and {study.about['failed']:,} failed"
    )
    conclude(study, [*study.varied, "seed"])


def _show_runs(study: Study) -> None:
    names = [*study.varied, "status"]
    rows = [
        [*(run[name] for name in names), *("" if isnan(run[key]) else f"{run[key]:z,.2f}" for key in SHOWN)]
        for run in study.runs.head(MOST_ROWS).to_dict("records")
    ]
    _show_first([*names, *SHOWN.values()], rows, len(names), len(study.runs))


def _show_estimates(title: str, estimates: Frame, varied: list[str]) -> None:
    figures = [estimates[estimates["figure"] == key] for key in SHOWN]
    rows = [
        [*(found[0][key] for key in varied), str(found[0]["n"]), *map(_interval, found)]
        for found in zip(*(rows.head(MOST_ROWS).to_dict("records") for rows in figures), strict=True)
    ]
    if rows:
        console().print(f"{title}, with 95% confidence intervals")
        _show_first([*varied, "Seeds", *SHOWN.values()], rows, len(varied), len(figures[0]))


def _interval(estimate: Mapping[str, float]) -> str:
    half = estimate["high"] - estimate["mean"]
    return f"{estimate['mean']:z,.2f}" + ("" if isnan(half) else f" ± {half:,.2f}")


def _show_first(header: list[str], rows: list[list[str]], names: int, count: int) -> None:
    show(header, rows, names)
    if count > len(rows):
        console().print(f"and {count - len(rows):,} more")
