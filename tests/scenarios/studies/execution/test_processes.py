"""Sweeps in real worker processes, which die or are interrupted."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
import pytest

from mosaik_microgrid import RunError
from mosaik_microgrid.analysis.study import Study
from mosaik_microgrid.scenarios.studies.design import design
from mosaik_microgrid.scenarios.studies.execution import processes
from mosaik_microgrid.scenarios.studies.sweeping import sweep

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="needs signals")]

# Seed 1 kills its process once, and seed 2 every time.
CRASHING = """\
import os, sys
sys.path[:] = sys.argv[2:]
from mosaik_microgrid.scenarios.studies.execution.job import Job
honest = Job.run
def row(job, task):
    print("a solver's chatter")
    seed = task.overrides["seed"]
    if seed == 2 or (seed == 1 and not os.path.exists("crashed")):
        open("crashed", "w").close()
        os.kill(os.getpid(), 9)
    return honest(job, task)
Job.run = row
"""


def test_a_process_that_dies_costs_at_most_its_own_run(command, monkeypatch):
    monkeypatch.setattr(processes, "_PROGRAM", CRASHING + processes._PROGRAM)
    before = psutil.Process().children()
    assert command("sweep shop.yaml --out out --seeds 4 --jobs 1")[0] == 1
    table = pd.read_csv("out/sweep.csv")
    assert list(table["status"]) == ["ok", "ok", "failed", "ok"]
    assert "by signal 9" in table["reason"][2]
    assert psutil.Process().children() == before


def test_a_worker_with_other_software_stores_nothing():
    planned = design("shop.yaml", [], None, [], False)
    job = replace(planned.job, software=planned.job.software | {"numpy": "1.0"})
    with pytest.raises(RunError, match=r"has other software than the study: numpy is .*, not 1\.0"):
        sweep(replace(planned, job=job), out=Path("out"))
    assert not Path("out/sweep.csv").exists()


@pytest.mark.parametrize("sent", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_sweep_that_is_stopped_leaves_no_process_and_resumes(command, ran, sent):
    line = "sweep shop.yaml --out out --jobs 1 --vary duration=1h,2h{} --set grid.buy_per_kwh=0.2"
    Path("scratch").mkdir()
    with subprocess.Popen(
        [sys.executable, "-m", "mosaik_microgrid", *line.format(",3000h").split()],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(Path("scratch").resolve())},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not long_run_has_begun():
            time.sleep(0.02)
        workers = psutil.Process(process.pid).children()
        process.send_signal(getattr(signal, sent))
        errors = process.communicate(timeout=60)[1]  # which also waits for the workers to close the pipe
    assert len(workers) == 1
    assert all(map(has_ended, workers))
    if sent != "SIGKILL":
        assert (process.returncode, os.listdir("scratch")) == (130, [])
        assert "its 2 finished runs are kept" in errors
        assert (len(Study.open("out").runs), Study.open("out").about["complete"]) == (2, False)
    assert command(line.format(",3h"))[0] == 0
    assert ran == [{"duration": "3h", "seed": 0}]


def long_run_has_begun():
    try:
        return any("3000h" in file.read_text() for file in Path("scratch").rglob("scenario.yaml"))
    except OSError:  # a short run has just cleared its folder
        return False


def has_ended(process):
    try:
        process.wait(2)
    except psutil.TimeoutExpired:
        return process.status() == psutil.STATUS_ZOMBIE
    return True
