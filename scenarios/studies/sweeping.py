"""`sweep`: every combination of some keys' values, for each of some seeds."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...analysis.estimates import controller_keys, differences, means
from ...analysis.study import DIFFERENCES, MEANS, TABLES, Outline, Study, figures_of, read_rows
from ..progress import StudyProgress
from . import journal
from .design import Design
from .execution.choice import Cluster, pool_for
from .execution.job import Task
from .execution.parcel import store_results
from .execution.pools import Pool
from .execution.reach import Reach
from .folder import Folder
from .journal import JOURNAL, Journal

TABLE = TABLES["sweep"]
RUNS = "runs"
"""The folder that holds the results of each run under its key, if they are kept."""


def sweep(
    design: Design,
    *,
    out: Path | None = None,
    cluster: Cluster | None = None,
    jobs: int | None = None,
    keep: bool = False,
    progress: StudyProgress = lambda finished, runs: None,
) -> tuple[Study, int]:
    """Run what the journal in `out` lacks, and write the tables. Ctrl-C keeps every finished row.

    Returns the study, and how many of its runs an earlier sweep had finished.
    """
    out = out or Path("results") / f"{design.job.name}-sweep"
    outline = Outline(kind="sweep", name=design.job.name, varied=design.varied, runs=len(design))
    kept = out / RUNS if keep else None
    with ExitStack() as workers:
        pool = workers.enter_context(pool_for(design.job, design.files, out, cluster, jobs))
        folder = Folder(out, outline, [TABLE, JOURNAL, *_estimates(design), *([RUNS] if kept else [])])
        with journal.opened(out) as rows:
            reused = sum(_is_done(task, rows, kept) for _, task in design.runs())
            try:
                for finished in _run(design, pool, rows, kept):
                    progress(reused + finished, len(design))
            finally:
                workers.close()
                _write(design, rows, folder)
    return Study.open(out), reused


def _is_done(task: Task, rows: Journal, kept: Path | None) -> bool:
    """A sweep that kept no results may have left the row."""
    return rows.get(task.key) is not None and (kept is None or (kept / task.key / "summary.json").is_file())


def _run(design: Design, pool: Pool, rows: Journal, kept: Path | None) -> Iterator[int]:
    """Run what the journal lacks, and count along."""
    yield 0
    missing = (
        replace(task, send=kept is not None) for _, task in design.runs() if not _is_done(task, rows, kept)
    )
    for finished, (task, row) in enumerate(pool.rows(missing), start=1):
        if kept:
            store_results(row, kept / task.key, design.job.document, task.overrides)
        # A failure may be the machine's, so the next sweep tries again.
        rows.put(task.key, row, reusable=row["status"] == "ok" and design.job.reach == Reach.FILES)
        yield finished


def _estimates(design: Design) -> list[str]:
    if len(design.seeds) == 1:
        return []
    return [MEANS, DIFFERENCES] if controller_keys(design.varied) else [MEANS]


def _write(design: Design, rows: Journal, folder: Folder) -> None:
    """With no row at all, an earlier sweep's tables stay."""

    def finished() -> Iterator[dict[str, object]]:
        return ({**cells, **row} for cells, task in design.runs() if (row := rows.get(task.key)))

    first = ["schedule", "realtime", "seed", *design.varied, "status", "reason", "cost", "penalty", "total"]
    columns, statuses = dict.fromkeys(first), Counter[object]()
    for row in finished():
        columns |= dict.fromkeys(row)
        statuses[row["status"]] += 1
    if not statuses:
        return
    folder.write(TABLE, list(columns), ([row.get(column) for column in columns] for row in finished()))
    wanted = _estimates(design)
    runs = read_rows(folder.path / TABLE, design.varied) if wanted else None
    for name, estimate in ((MEANS, means), (DIFFERENCES, differences)):
        if name in wanted:
            table = estimate(runs, design.varied, figures_of(runs))
            folder.write(name, list(table), table.itertuples(index=False))
        else:
            folder.discard(name)
    del runs
    folder.finish(statuses.total(), statuses["failed"])
