"""`sweep`: every combination of some keys' values, for each of some seeds."""

from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack
from importlib.util import find_spec
from pathlib import Path

from ...analysis.estimates import controller_keys, differences, means
from ...analysis.study import DIFFERENCES, MEANS, TABLES, Outline, Study, figures_of, read_rows
from ...core.errors import InputError
from . import journal
from .design import Design
from .execution import pools
from .execution.pools import Pool, Progress
from .execution.reach import Reach
from .folder import Folder
from .journal import JOURNAL, Journal

TABLE = TABLES["sweep"]


def sweep(
    design: Design,
    *,
    out: Path | None = None,
    cluster: str | None = None,
    jobs: int | None = None,
    progress: Progress = lambda finished, runs: None,
) -> tuple[Study, int]:
    """Run what the journal in `out` lacks, and write the tables. Ctrl-C keeps every finished row.

    Returns the study, and how many of its runs an earlier sweep had finished.
    """
    out = out or Path("results") / f"{design.job.name}-sweep"
    outline = Outline(kind="sweep", name=design.job.name, varied=design.varied, runs=len(design))
    with ExitStack() as workers:
        pool = workers.enter_context(_pool(design, out, cluster, jobs))
        folder = Folder(out, outline, [TABLE, JOURNAL, *_estimates(design)])
        with journal.opened(out) as rows:
            reused = sum(rows.get(task.key) is not None for _, task in design.runs())
            try:
                for finished in _run(design, pool, rows):
                    progress(reused + finished, len(design))
            finally:
                workers.close()
                _write(design, rows, folder)
    return Study.open(out), reused


def _pool(design: Design, out: Path, cluster: str | None, jobs: int | None) -> AbstractContextManager[Pool]:
    if cluster is None:
        return pools.local(design.job, design.files, jobs)
    if jobs:
        raise InputError(
            "give either --jobs or --cluster: a cluster runs as many at a time as it has threads"
        )
    if design.job.reach == Reach.DEVICES:
        raise InputError(
            "runs with a device or a waiting simulator take turns on this machine; drop --cluster"
        )
    if find_spec("distributed") is None:
        raise InputError("--cluster needs Dask distributed: pip install 'mosaik-microgrid[cluster]'")
    from .execution.cluster import connected

    return connected(cluster, design.job, design.files, out)


def _run(design: Design, pool: Pool, rows: Journal) -> Iterator[int]:
    """Run what the journal lacks, and count along."""
    yield 0
    missing = (task for _, task in design.runs() if rows.get(task.key) is None)
    for finished, (task, row) in enumerate(pool.rows(missing), start=1):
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
