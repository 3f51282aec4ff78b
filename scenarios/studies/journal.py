"""The rows of a sweep's runs, stored on disk as each one finishes, under a digest of its inputs."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import cast

from ...analysis.study import Row
from ...core.errors import InputError, RunError

JOURNAL = "runs.sqlite"


class Journal:
    """The SQLite table of finished runs, from which an interrupted sweep resumes."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def get(self, key: str) -> Row | None:
        """The row stored under a task's key, or None if that run is still to do."""
        found = self._database.execute("SELECT row FROM runs WHERE key = ?", [key]).fetchone()
        return cast(Row, json.loads(found[0])) if found else None

    def put(self, key: str, row: Row, reusable: bool) -> None:
        """Store a run's row. One that is not `reusable` is dropped when the journal is next opened."""
        self._database.execute("REPLACE INTO runs VALUES (?, ?, ?)", [key, json.dumps(row), reusable])


@contextmanager
def opened(folder: Path) -> Iterator[Journal]:
    """The journal, locked against any other sweep until it is closed or this process ends."""
    path = folder / JOURNAL
    with closing(_connect(path)) as database:
        try:
            yield Journal(database)
        except sqlite3.Error as error:
            raise RunError(f"{path}: {error}") from None


def _connect(path: Path) -> sqlite3.Connection:
    try:
        database = sqlite3.connect(path, timeout=0, isolation_level=None)
        # A write-ahead log spares each row a wait for the disk. With the lock it needs no shared memory.
        database.executescript(
            """
            PRAGMA locking_mode = EXCLUSIVE;
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = NORMAL;
            BEGIN EXCLUSIVE;
            CREATE TABLE IF NOT EXISTS runs (key TEXT PRIMARY KEY, row TEXT, lasting INTEGER);
            DELETE FROM runs WHERE NOT lasting;
            COMMIT;
            """
        )
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(f"{path.parent}: another sweep is writing here") from None
        raise InputError(f"{path} cannot be used: {error}; delete it to start afresh") from None
    return database
