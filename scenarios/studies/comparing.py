"""`compare`: several controllers on one scenario, with the same random draws."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...analysis.study import TABLES, Outline, Row, Study
from ...models.control.settings import has_realtime
from ..loading import load
from ..validation.external import require_leave
from .execution import pools
from .execution.job import Job, Task
from .execution.pools import Progress
from .execution.reach import reach
from .folder import Folder


class Controller(NamedTuple):
    """A value of `control.schedule` together with one of `control.realtime`."""

    schedule: str
    realtime: str

    @property
    def overrides(self) -> dict[str, object]:
        """What puts a scenario under this controller."""
        return {"control.schedule": self.schedule, "control.realtime": self.realtime}


BASELINE = Controller("baseline", "none")
SAVINGS = ("saving", "saving_percent")
REGRETS = ("regret", "regret_percent")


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
    """Run each schedule under each real-time layer, and each yardstick once. Ctrl-C keeps finished rows."""
    base = load(scenario, [*overrides, "control.schedule=baseline"])
    layers = realtimes or [base.site.control.realtime]
    asked = [Controller(schedule, layer) for schedule in schedules for layer in layers]
    furthest = reach(base.site)
    for controller in asked:
        require_leave(site := load(base, controller.overrides).site, allow_external)
        furthest = max(furthest, reach(site))
    asked = [each if has_realtime(each.schedule) else Controller(each.schedule, "none") for each in asked]
    controllers = _named([BASELINE, *asked])
    out = out or Path("results") / f"{base.name}-compare"
    tasks = [Task(name, controller.overrides, str(out / name)) for name, controller in controllers.items()]
    job = Job(base.name, base.document, allow_external, furthest)
    outline = Outline(kind="compare", name=base.name, varied=["schedule", "realtime"], runs=len(tasks))
    folder = Folder(out, outline, [TABLES["compare"], *controllers])

    found: dict[str, Row] = {}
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


def _named(controllers: Sequence[Controller]) -> dict[str, Controller]:
    """Each controller once, under a folder's name that any file system takes and tells apart."""
    named: dict[str, Controller] = {}
    for controller in dict.fromkeys(controllers):
        words = controller if has_realtime(controller.schedule) else [controller.schedule]
        name = re.sub(r"[^\w.-]", "_", "-".join(words)).lower()
        named[f"{name}-{len(named)}" if name in named else name] = controller
    return named


def _write(folder: Folder, controllers: dict[str, Controller], seed: int, found: dict[str, Row]) -> None:
    rows = [
        {"schedule": schedule, "realtime": realtime, "seed": seed, **row}
        | _against(row, found.get("baseline"), SAVINGS, sign=-1)
        | _against(row, found.get("hindsight"), REGRETS, sign=1)
        | {"folder": name if "total" in row else ""}
        for name, (schedule, realtime) in controllers.items()
        if (row := found.get(name))
    ]
    first = ["schedule", "realtime", "seed", "status", "reason", "cost", "penalty", "total", *SAVINGS]
    first += REGRETS if "hindsight" in controllers else ()
    columns = [*dict.fromkeys([*first, *(key for row in found.values() for key in row)]), "folder"]
    folder.write(TABLES["compare"], columns, ([row.get(column) for column in columns] for row in rows))
    folder.finish(len(rows), sum(row["status"] != "ok" for row in rows))


def _against(row: Row, yardstick: Row | None, keys: Sequence[str], sign: int) -> dict[str, float | None]:
    """A run's total less the yardstick's, or the other way round, and that in percent of the yardstick's."""
    if not yardstick or row["status"] != "ok" or yardstick["status"] != "ok":
        return {}
    difference = sign * (row["total"] - yardstick["total"])
    percent = 100 * difference / abs(yardstick["total"]) if yardstick["total"] else None
    return dict(zip(keys, (difference, percent), strict=True))
