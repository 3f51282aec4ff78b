"""Sweeps on a real Dask scheduler and workers, all on the loopback interface."""

import json
import os
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

import mosaik_microgrid
from mosaik_microgrid import RunError
from mosaik_microgrid.scenarios.studies.design import design
from mosaik_microgrid.scenarios.studies.sweeping import sweep

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
VARY = ["grid.buy_per_kwh={file: cheap.csv},{file: dear.csv},{file: missing.csv}"]


class Cluster:
    def __init__(self, folder, workers=2, bare=""):
        """The processes of the kind that is `bare` cannot import this package."""
        self.folder, self.started, self._count, self._bare = folder, [], workers, bare

    def start(self):
        self.folder.mkdir()
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", "address.json")
        self.address = eventually(lambda: json.loads((self.folder / "address.json").read_text())["address"])
        self.workers = [self.worker() for _ in range(self._count)]
        self.client = distributed.Client(self.address, set_as_default=False, timeout=5)
        self.client.wait_for_workers(self._count, timeout=120)

    def worker(self):
        return self._dask("worker", self.address, "--nthreads", "1", "--no-nanny", "--local-directory", ".")

    def plugins(self):
        names = self.client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.worker_plugins))
        return set(names) - {"shuffle"}

    def _dask(self, *words):
        env = dict(os.environ)
        if words[0] == self._bare:
            (hiding := self.folder / "hiding").mkdir()
            (hiding / "mosaik_microgrid.py").write_text("raise ModuleNotFoundError('not here')")
            env["PYTHONPATH"] = os.pathsep.join([str(hiding), *sys.path])
        command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
        self.started.append(psutil.Popen(command, cwd=self.folder, env=env))
        return self.started[-1]


@pytest.fixture
def cluster(tmp_path, request):
    cluster = Cluster(tmp_path / "cluster", **getattr(request, "param", {}))
    try:
        cluster.start()
        listening = [c for p in cluster.started for c in p.net_connections() if c.status == "LISTEN"]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        with cluster.client:
            yield cluster
    finally:
        for process in cluster.started:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


def eventually(look):
    for _ in range(1200):
        with suppress(OSError, ValueError):
            if found := look():
                return found
        time.sleep(0.1)
    pytest.fail("waited in vain")


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def table(folder):
    return pd.read_csv(f"{folder}/sweep.csv").drop(columns="planning_s")


def test_a_cluster_that_loses_a_worker_gives_the_table_of_a_serial_run(cluster):
    planned = design("shop.yaml", VARY, 10, [], False)
    sweep(planned, out=Path("serial"), jobs=1)
    for name in ("shop.yaml", "cheap.csv", "dear.csv"):
        os.remove(name)  # so the workers can only have what they are sent
    runners, held = [], []

    def kill_one(finished, runs):
        held.append(cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
        if finished == 1:
            runners.extend(eventually(worker.children)[0] for worker in cluster.workers)
            cluster.workers[0].kill()

    sweep(planned, out=Path("out"), cluster=cluster.address, progress=kill_one)
    pd.testing.assert_frame_equal(table("out"), table("serial"), check_exact=True)
    assert list(table("out")["status"]) == ["ok"] * 20 + ["failed"] * 10
    assert Path("out/means.csv").read_bytes() == Path("serial/means.csv").read_bytes()
    assert len(cluster.client.nthreads()) == 1
    assert 0 < max(held) <= 8
    assert eventually(lambda: all(map(is_gone, runners)))
    assert not cluster.workers[1].children()
    assert not cluster.plugins()


@pytest.mark.parametrize("cluster", [{"workers": 1}], indirect=True)
def test_a_worker_that_joins_after_the_last_has_left_finishes_the_sweep(cluster):
    def replace_it(finished, runs):
        if finished == 1:
            cluster.workers[0].terminate()
            cluster.workers[0].wait(120)
            cluster.worker()

    planned = design("shop.yaml", [], 20, [], False)
    sweep(planned, out=Path("out"), cluster=cluster.address, progress=replace_it)
    assert list(table("out")["status"]) == ["ok"] * 20


def test_a_worker_that_is_lost_while_the_files_are_sent_does_not_end_the_sweep(cluster):
    def kill_when_sending():
        eventually(cluster.plugins)
        cluster.workers[0].kill()

    planned = design("shop.yaml", [], 2, [], False)
    cluster.workers[0].suspend()
    with ThreadPoolExecutor() as beside:
        killed = beside.submit(kill_when_sending)
        sweep(planned, out=Path("out"), cluster=cluster.address)
    killed.result()
    assert list(table("out")["status"]) == ["ok"] * 2


@pytest.mark.parametrize(
    "cluster", [{"workers": 1, "bare": kind} for kind in ("scheduler", "worker")], indirect=True, ids=str
)
def test_a_machine_without_the_package_is_told_to_install_it(cluster):
    with pytest.raises(RunError, match=r"need mosaik-microgrid installed: .*not here"):
        sweep(design("shop.yaml", [], 2, [], False), out=Path("out"), cluster=cluster.address)


def test_a_worker_that_cannot_store_the_files_says_so(monkeypatch):
    from mosaik_microgrid.scenarios.studies.execution import cluster_worker

    planned = design("shop.yaml", [], None, [], False)
    plugin = cluster_worker.JobPlugin("study", planned.job, planned.files)
    worker = SimpleNamespace(local_directory="missing", plugins={"study": plugin})
    monkeypatch.setattr(cluster_worker, "get_worker", lambda: worker)
    plugin.setup(worker)
    with pytest.raises(RunError, match=r"cannot store the input files: .*missing"):
        cluster_worker.run_task("study", "{}")
    plugin.teardown(worker)


@pytest.mark.parametrize("cluster", [{"workers": 1}], indirect=True)
def test_a_lost_scheduler_ends_the_sweep_and_keeps_its_rows(cluster):
    def kill(finished, runs):
        if finished == 2:
            cluster.client.close()
            cluster.scheduler.kill()

    with pytest.raises(RunError, match="a sweep resumes if it is run again"):
        sweep(
            design("shop.yaml", [], 100, [], False), out=Path("out"), cluster=cluster.address, progress=kill
        )
    assert 2 <= len(table("out")) < 100


@pytest.mark.parametrize("scheme", ["", "tls://"])
def test_an_address_with_no_scheduler_is_bad_input(command, monkeypatch, scheme):
    monkeypatch.setattr("mosaik_microgrid.scenarios.studies.execution.cluster.CONNECT_S", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, so that nothing else can answer there
        address = f"{scheme}127.0.0.1:{ours.getsockname()[1]}"
        status, _, errors = command(f"sweep shop.yaml --out out --cluster {address}")
    assert (status, Path("out").exists()) == (2, False)
    assert "cannot reach a Dask scheduler" in errors


def test_a_users_client_brings_back_each_runs_results_and_stays_open(cluster):
    there = mosaik_microgrid.sweep("shop.yaml", seeds=2, client=cluster.client)
    compared = mosaik_microgrid.compare("shop.yaml", "llf", client=cluster.client, out="out")
    for seed, results in enumerate(there["results"]):
        assert results.timeseries.equals(mosaik_microgrid.run("shop.yaml", {"seed": seed}).timeseries)
    again = mosaik_microgrid.run("out/llf/scenario.yaml")
    assert compared.loc["llf", "results"].timeseries.equals(again.timeseries)
    assert Path("out/llf/report.html").is_file()
    assert (cluster.client.status, cluster.plugins()) == ("running", set())
