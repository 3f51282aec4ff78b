"""`compare`: several controllers on one scenario, with the same random draws."""

import re
from collections.abc import Sequence
from pathlib import Path

from ...analysis.study import TABLES, Study
from ...core.links import Json
from ..loading import load
from ..validation.external import require_leave
from .execution import pools
from .execution.job import Job, Task
from .execution.outside import reach
from .execution.pools import Progress
from .folder import Folder

BASELINE = ("baseline", "none")
SAVINGS = ("saving", "saving_percent")


def compare(
    scenario: str,
    schedules: Sequence[str],
    realtimes: Sequence[str] = (),
    overrides: Sequence[str] = (),
    *,
    out: Path | None = None,
    allow_external: bool = False,
    jobs: int | None = None,
    progress: Progress = lambda finished, runs: None,
) -> Study:
    """Run each schedule under each real-time layer, and `baseline` once. Ctrl-C keeps the finished rows."""
    base = load(scenario, [*overrides, "control.schedule=baseline"])
    asked = [(name, layer) for name in schedules for layer in realtimes or [base.site.control.realtime]]
    furthest = reach(base.site)
    for pair in asked:
        require_leave(site := load(base, _overrides(*pair)).site, allow_external)
        furthest = max(furthest, reach(site))
    controllers = _named([BASELINE, *(pair for pair in asked if pair[0] != "baseline")])
    out = out or Path("results") / f"{base.name}-compare"
    tasks = [Task(name, _overrides(*pair), str(out / name)) for name, pair in controllers.items()]
    job = Job(base.name, base.document, allow_external, furthest)
    about = {"kind": "compare", "name": base.name, "varied": ["schedule", "realtime"], "runs": len(tasks)}
    folder = Folder(out, about, [TABLES["compare"], *controllers])

    found: dict[str, Json] = {}
    try:
        progress(0, len(tasks))
        # Runs read the files themselves and no copies, so that each one's scenario.yaml can be run again.
        with pools.local(job, {}, jobs) as pool:
            for task, row in pool.rows(tasks):
                found[task.key] = row
                progress(len(found), len(tasks))
    finally:
        if found:
            _write(folder, controllers, base.site.seed, found)
    return Study.open(out)


def _overrides(schedule: str, realtime: str) -> Json:
    return {"control.schedule": schedule, "control.realtime": realtime}


def _named(pairs: Sequence[tuple[str, str]]) -> dict[str, tuple[str, str]]:
    """Each controller once, under a folder's name that any file system takes and tells apart."""
    named: dict[str, tuple[str, str]] = {}
    for pair in dict.fromkeys(pairs):
        name = "baseline" if pair == BASELINE else re.sub(r"[^\w.-]", "_", "-".join(pair)).lower()
        named[f"{name}-{len(named)}" if name in named else name] = pair
    return named


def _write(
    folder: Folder, controllers: dict[str, tuple[str, str]], seed: int, found: dict[str, Json]
) -> None:
    rows = [
        {"schedule": schedule, "realtime": realtime, "seed": seed, **row}
        | _saving(row, found.get("baseline"))
        | {"folder": name if "total" in row else ""}
        for name, (schedule, realtime) in controllers.items()
        if (row := found.get(name))
    ]
    first = ["schedule", "realtime", "seed", "status", "reason", "cost", "penalty", "total", *SAVINGS]
    columns = [*dict.fromkeys([*first, *(key for row in found.values() for key in row)]), "folder"]
    folder.write(TABLES["compare"], columns, ([row.get(column) for column in columns] for row in rows))
    folder.finish(len(rows), sum(row["status"] != "ok" for row in rows))


def _saving(row: Json, baseline: Json | None) -> Json:
    if not baseline or not row["status"] == baseline["status"] == "ok":
        return {}
    saving = baseline["total"] - row["total"]
    percent = 100 * saving / abs(baseline["total"]) if baseline["total"] else None
    return dict(zip(SAVINGS, (saving, percent), strict=True))
