import sys
from pathlib import Path

import pytest

from mosaik_microgrid.cli import main
from mosaik_microgrid.scenarios.studies.execution import pools
from mosaik_microgrid.scenarios.studies.execution.job import Job

SHOP = """\
format: 1
start: 2024-07-16 00:00
duration: 2h
step: 1h
grid: {buy_per_kwh: {file: cheap.csv}}
control: {schedule: baseline, realtime: none}
components:
  shop: {type: load, p_kw: 10}
  lot:
    type: parking
    visits:
      per_day: 3
      cars: [{capacity_kwh: 40, max_kw: 11}]
      arrival: {mean: "00:30", sd: 20min}
      stay: {mean: 3h}
"""


@pytest.fixture(autouse=True)
def shop(tmp_path, monkeypatch):
    """A working folder with shop.yaml, whose cost depends on the seed, and two price files."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    Path("shop.yaml").write_text(SHOP)
    for name, price in (("cheap", 0.1), ("dear", 0.3)):
        Path(f"{name}.csv").write_text(f"time,price\n2024-07-16 00:00,{price}\n2024-07-16 01:00,{price}\n")


@pytest.fixture
def ran(monkeypatch):
    """Keeps runs in this process, which saves the imports of a new one, and lists their overrides."""
    tasks, row = [], Job.run

    def counted(job, task):
        tasks.append(task.overrides)
        return row(job, task)

    monkeypatch.setattr(pools, "in_parallel", lambda job, files, size: pools.in_turn(job, files))
    monkeypatch.setattr(Job, "run", counted)
    return tasks


@pytest.fixture
def command(monkeypatch, capsys):
    def call(line, *more):
        monkeypatch.setattr(sys, "argv", ["mosaik-microgrid", *line.split(), *more])
        with pytest.raises(SystemExit) as stop:
            main()
        out, errors = capsys.readouterr()
        return stop.value.code, out, errors

    return call
