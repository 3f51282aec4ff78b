"""Runs a study on a Dask cluster: the workers' side."""

import json
import platform

from distributed import Reschedule, Worker, WorkerPlugin, get_worker

from ....analysis.study import Row
from ....core.errors import RunError
from .inputs import FileContents
from .job import Job, Task
from .processes import Closed, Processes


class JobPlugin(WorkerPlugin):  # type: ignore[misc]
    """The job and its files. The scheduler hands a plugin to each worker once, whenever that joins."""

    def __init__(self, name: str, job: Job, files: FileContents) -> None:
        self.name, self._job, self._files = name, job, files
        self.fault = ""

    def setup(self, worker: Worker) -> None:
        """Store the input files in the worker's own folder. Dask calls this on each worker."""
        try:
            self.processes = Processes(self._job, self._files, worker.local_directory)
        except OSError as error:  # Dask would only log it for a worker that joins later, and send it runs
            self.fault = f"a worker on {platform.node()} cannot store the input files: {error}"
        self._files = {}

    def teardown(self, worker: Worker) -> None:
        """End the worker's processes and delete its copies of the files."""
        if not self.fault:
            self.processes.close()


def run_task(name: str, task: str) -> Row:
    """The row of a `Task` that is given as JSON, run under the `JobPlugin` of this name."""
    plugin: JobPlugin | None = get_worker().plugins.get(name)
    # A worker that is shutting down has dropped its plugins, and leaves the run to another.
    if plugin is None:
        raise Reschedule
    if plugin.fault:
        raise RunError(plugin.fault)
    try:
        return plugin.processes.run(Task(**json.loads(task)))
    except Closed:
        raise Reschedule from None
