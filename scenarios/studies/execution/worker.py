"""A process that reads a job and then one task after another, and writes their rows, all as JSON lines."""

import json
import os
import sys
import tempfile
from queue import SimpleQueue
from threading import Thread
from typing import TextIO

from ....core.errors import InputError
from ....core.links import Json
from .inputs import check_software
from .job import Job, Task


def serve(scratch: str) -> None:
    """Answer tasks from standard input until that is closed. Temporary files go into `scratch`."""
    # The pipes get descriptors of their own, since a solver or a simulator may print or read.
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tempfile.tempdir = scratch  # which its owner deletes, with whatever a killed run has left
    inbox: SimpleQueue[Json] = SimpleQueue()
    Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    job = Job(**inbox.get())
    imported = 0
    while True:
        task = Task(**inbox.get())
        reply: object = job.run(task)
        sys.stdout.flush()
        try:
            # Runs import code as they need it, so only a check after each one covers all that it used.
            if job.software and imported != len(sys.modules):
                check_software(job.software, job.packages)
                imported = len(sys.modules)
        except InputError as error:
            reply = {"refused": str(error)}
        replies.write(json.dumps(reply) + "\n")


def _listen(requests: TextIO, inbox: SimpleQueue[Json]) -> None:
    """End with the owner, even if that is killed in the middle of a run."""
    try:
        for line in requests:
            inbox.put(json.loads(line))
    finally:
        os._exit(0)
