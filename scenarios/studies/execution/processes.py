"""Worker processes on this machine, one for each thread that asks for a row.

Runs have processes of their own because solvers are not safe in threads, and so that one which crashes or
is killed for its memory takes nothing with it.
"""

import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import cast

from ....analysis.study import Row, failure
from ....core.errors import RunError
from ....core.links import Json
from .inputs import FileContents
from .job import Job, Task

ATTEMPTS = 2
_PROGRAM = (
    f"import sys; sys.path[:] = sys.argv[2:]; from {__package__}.worker import serve; serve(sys.argv[1])"
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The runs fill the cores already. Dask's nanny sets the same, so sums round alike on a cluster."""

Process = subprocess.Popen[str]


class Closed(Exception):
    """The processes were ended before the run was."""


class Processes:
    """The worker processes of one job, which start on demand and share a scratch folder under `parent`."""

    def __init__(self, job: Job, files: FileContents, parent: str | None = None) -> None:
        self._scratch = TemporaryDirectory(prefix="microgrid-study-", dir=parent, ignore_cleanup_errors=True)
        self._job = job.unpacked(files, Path(self._scratch.name))
        self._lock = Lock()
        self._live: set[Process] = set()
        self._idle: list[Process] = []
        self._closed = False

    def run(self, task: Task) -> Row:
        """Wait for a task's row from a free process. If that dies, others try, up to `ATTEMPTS` in all."""
        for _ in range(ATTEMPTS):
            process, first = self._free()
            if row := _ask(process, *first, task):
                self._idle.append(process)
                if "refused" in row:
                    raise RunError(row["refused"])
                return cast(Row, row)
            self._end(process)
        if self._closed:
            raise Closed
        status = process.returncode
        how = f"by signal {-status}" if status < 0 else f"with exit status {status}"
        return failure(f"its process ended {ATTEMPTS} times in the run, last {how}")

    def close(self) -> None:
        """Kill every process, even in the middle of a run, and delete the scratch folder."""
        with self._lock:
            self._closed = True
        for process in self._live.copy():
            self._end(process)
        self._scratch.cleanup()

    def _free(self) -> tuple[Process, list[Job]]:
        """A process, and what it has to be told first."""
        with self._lock:
            if self._closed:
                raise Closed
            if self._idle:
                return self._idle.pop(), []
            process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, self._scratch.name, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env={**_ONE_THREAD, **os.environ},
                # Ctrl-C is for the study, which then ends its processes.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            self._live.add(process)
            return process, [self._job]

    def _end(self, process: Process) -> None:
        process.kill()
        process.wait()
        self._live.discard(process)
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()


def _ask(process: Process, *messages: Job | Task) -> Json | None:
    """The reply, or None if the process has ended."""
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        process.stdin.writelines(json.dumps(asdict(message)) + "\n" for message in messages)
        process.stdin.flush()
        return dict(json.loads(process.stdout.readline()))
    except (OSError, ValueError):
        return None
