"""Whether a study runs on this machine or on a Dask cluster."""

from contextlib import AbstractContextManager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ....core.errors import InputError
from . import pools
from .inputs import FileContents
from .job import Job
from .reach import Reach

Cluster = Any
"""The address of a Dask scheduler, or a `distributed.Client`."""


def pool_for(
    job: Job, files: FileContents, out: Path, cluster: Cluster | None, jobs: int | None
) -> AbstractContextManager[pools.Pool]:
    """A pool on the cluster if there is one, and otherwise of `jobs` processes on this machine."""
    if cluster is None:
        return pools.local(job, files, jobs)
    many, there = ("--jobs", "--cluster") if isinstance(cluster, str) else ("jobs", "client")
    if jobs:
        raise InputError(f"give either {many} or {there}: a cluster runs as many at a time as it has threads")
    if job.reach == Reach.DEVICES:
        raise InputError(
            f"runs with a device or a waiting simulator take turns on this machine; drop {there}"
        )
    if find_spec("distributed") is None:
        raise InputError(f"{there} needs Dask distributed: pip install 'mosaik-microgrid[cluster]'")
    from .cluster import connected

    return connected(cluster, job, files, out)
