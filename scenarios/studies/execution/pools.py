"""Where a study's runs take place, and how they are handed out a few at a time."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory

from ....analysis.study import Row
from .inputs import FileContents
from .job import Job, Task
from .processes import Processes
from .reach import Reach

POLL_EVERY_S = 1.0

FutureRow = Future[Row]
"""The row of a run that may still be under way. A future of Dask has the same methods."""


@dataclass(frozen=True)
class Pool:
    """Somewhere to run tasks, behind the same three functions for this machine and for a cluster."""

    submit: Callable[[Task], FutureRow]
    """Returns the future of the task's row."""
    capacity: Callable[[], int]
    """How many tasks may be out at a time."""
    result: Callable[[FutureRow], Row] = lambda future: future.result()

    def rows(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Row]]:
        """Each task's row as it finishes. Tasks are drawn only as there is room, so memory stays flat."""
        waiting = iter(tasks)
        out: dict[FutureRow, Task] = {}
        done: SimpleQueue[FutureRow] = SimpleQueue()
        while True:
            capacity = self.capacity()
            while len(out) < capacity and (task := next(waiting, None)):
                future = self.submit(task)
                out[future] = task
                future.add_done_callback(done.put)
            if not out:
                return
            try:
                future = done.get(timeout=POLL_EVERY_S)
            except Empty:
                continue  # a cluster may have grown
            yield out.pop(future), self.result(future)


def cores() -> int:
    """How many processor cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def local(job: Job, files: FileContents, size: int | None) -> AbstractContextManager[Pool]:
    """A pool on this machine: `size` runs at a time, by default one for each core, but one with devices."""
    return in_turn(job, files) if job.reach == Reach.DEVICES else in_parallel(job, files, size or cores())


@contextmanager
def in_parallel(job: Job, files: FileContents, size: int) -> Iterator[Pool]:
    """A pool of up to `size` worker processes, which are ended on leaving."""
    processes = Processes(job, files)
    with ThreadPoolExecutor(size) as threads:
        try:
            yield Pool(lambda task: threads.submit(processes.run, task), lambda: size)
        finally:
            processes.close()


@contextmanager
def in_turn(job: Job, files: FileContents) -> Iterator[Pool]:
    """One run at a time in this process, so that Ctrl-C reaches it and it can release its devices."""
    with TemporaryDirectory() as folder:
        job = job.unpacked(files, Path(folder))

        def submit(task: Task) -> FutureRow:
            future: FutureRow = Future()
            future.set_result(job.run(task))
            return future

        yield Pool(submit, lambda: 1)
