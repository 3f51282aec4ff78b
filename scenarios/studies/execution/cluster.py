"""Runs a study on a Dask cluster: the client's side."""

import json
import logging
import platform
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import asdict
from math import inf
from pathlib import Path
from time import monotonic
from typing import cast
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from ....analysis.study import Row, failure
from ....core.errors import InputError, RunError
from .cluster_worker import JobPlugin, run_task
from .inputs import FileContents, digest
from .job import Job, Task
from .pools import POLL_EVERY_S, Pool

CONNECT_S = 10
REGISTER_RETRIES = 2
TASKS_PER_THREAD = 2
"""One runs and one waits beside it, so that no worker idles while a row travels."""


@contextmanager
def connected(cluster: str | Client, job: Job, files: FileContents, out: Path) -> Iterator[Pool]:
    """A pool on a Dask scheduler, by its address or by a user's client, which stays open.

    On leaving, its unfinished runs are cancelled.
    """
    client = _client_at(cluster) if isinstance(cluster, str) else _usable(cluster)
    # Named after the folder, so that a resumed sweep replaces what a killed one left on the cluster.
    session = _Session(
        client, JobPlugin(f"microgrid-{digest([platform.node(), str(out.resolve())])}", job, files)
    )
    try:
        yield Pool(session.submit, session.capacity, session.result)
    finally:
        session.close()
        if client is not cluster:
            client.close()


def _client_at(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_S, set_as_default=False)
    except Exception as error:  # of any class, if TLS is not set up or something else answers
        cause = str(error) or repr(error)
        raise InputError(f"--cluster {address}: cannot reach a Dask scheduler there: {cause}") from None


def _usable(client: object) -> Client:
    if not isinstance(client, Client):
        raise InputError(f"client: expected a dask.distributed.Client, got a {type(client).__name__}")
    if client.status != "running" or client.asynchronous:
        state = "asynchronous" if client.status == "running" else client.status
        raise InputError(f"client: expected a Dask client that is running, but this one is {state}")
    return client


class _Session:
    def __init__(self, client: Client, plugin: JobPlugin) -> None:
        self._client, self._plugin = client, plugin
        self._group = f"run-{uuid4().hex}"
        self._submitted = 0
        self._out: set[Future] = set()
        self._registered = False
        self._threads, self._counted_at = -1, -inf

    def submit(self, task: Task) -> Future:
        with self._as_run_errors():
            if not self._registered:  # only now, when the folder is locked and there is something to run
                self._registered = True
                self._register()
            self._submitted += 1
            # As text, since Dask would search a task's arguments for the names of other tasks.
            text = json.dumps(asdict(task))
            future = self._client.submit(
                run_task, self._plugin.name, text, key=(self._group, self._submitted)
            )
            self._out.add(future)
            return future

    def _register(self) -> None:
        """Dask fails the whole call if one worker is lost during it."""
        for _ in range(REGISTER_RETRIES):
            with suppress(OSError):
                self._client.register_plugin(self._plugin)
                return
        self._client.register_plugin(self._plugin)

    def capacity(self) -> int:
        if monotonic() - self._counted_at > POLL_EVERY_S:
            with self._as_run_errors():
                threads = sum(self._client.nthreads().values())
            if not threads and self._threads:
                logging.getLogger(__name__).warning("the cluster has no workers; waiting for one")
            self._threads, self._counted_at = threads, monotonic()
        return TASKS_PER_THREAD * max(self._threads, 1)

    def result(self, future: Future) -> Row:
        with self._as_run_errors():
            try:
                return cast(Row, future.result())
            except KilledWorker as error:
                return failure(f"{error.allowed_failures + 1} workers died while they held this run")
            finally:
                self._out.discard(future)
                future.release()

    def close(self) -> None:
        if self._registered and self._client.status == "running":
            with suppress(RunError), self._as_run_errors():
                self._client.cancel(list(self._out))
                self._client.unregister_worker_plugin(self._plugin.name)

    @contextmanager
    def _as_run_errors(self) -> Iterator[None]:
        try:
            yield
        except RunError:
            raise
        except Exception as error:  # Dask has no class of its own for these
            # A failed import arrives as text from a worker, and inside a RuntimeError from the scheduler.
            if "ModuleNotFoundError" in (missing := repr(error.__cause__ or error)):
                raise RunError(
                    f"the scheduler and every worker need mosaik-microgrid installed: {missing}"
                ) from None
            lost = isinstance(error, CancelledError) or self._client.status != "running"
            cause = "the connection to the scheduler was lost" if lost else f"the cluster failed: {error!r}"
            raise RunError(f"{cause}; a sweep resumes if it is run again into the same folder") from error
