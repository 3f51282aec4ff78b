"""The results folder. A run writes beside earlier results, and replaces them only once it is whole."""

import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..analysis.report.layout.page import is_page
from ..analysis.stored.tables import COLUMNS
from ..analysis.summary import DRAFT
from ..core.errors import InputError
from ..core.interrupts import held_back

STAGING = "incomplete"
# The summary comes last when files are moved in, so that it never describes another run's tables.
FILES = (
    *("scenario.yaml", "site.json", "timeseries.csv"),
    *(f"{name}.csv" for name in COLUMNS),
    *("report.html", "summary.json"),
)


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """An empty folder to write into. Refuses an `out` in which results would overwrite someone's files."""
    staging = out / STAGING
    with ExitStack() as held:
        try:
            out.mkdir(parents=True, exist_ok=True)
            _lock(out, held)
            if foreign := _foreign(out):
                raise InputError(
                    f"{out}: the results would overwrite {foreign[0].relative_to(out)}, which no run wrote; "
                    "choose another folder"
                )
            if staging.is_dir():
                shutil.rmtree(staging)
            staging.mkdir()
        except OSError as error:
            raise InputError(f"{out}: cannot write results here: {error.strerror or error}") from None
        yield staging


def _lock(out: Path, held: ExitStack) -> None:
    """Keep out a second run, which would clear this one's files away. Windows deletes no open file anyway."""
    if sys.platform != "win32":
        import fcntl

        folder = os.open(out, os.O_RDONLY)
        held.callback(os.close, folder)
        with suppress(OSError):  # some network file systems have no locks
            try:
                fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{out}: another run is writing here; choose another folder") from None


def publish(out: Path, complete: bool) -> Path:
    """Move the staged files into `out` and return their folder. Unfinished ones never replace results."""
    staging = out / STAGING
    if not complete and _holds_results(out):
        return staging
    with held_back():
        for name in reversed(FILES):
            (out / name).unlink(missing_ok=True)
        for name in FILES:
            if (staging / name).exists():
                (staging / name).replace(out / name)
        with suppress(OSError):  # a file manager may have put a file of its own there
            staging.rmdir()
    return out


def _foreign(out: Path) -> list[Path]:
    """The files that a run into `out` would replace or delete, although no run wrote them."""
    in_the_way = [out / name for name in FILES if (out / name).exists()]
    if _holds_results(out):
        in_the_way = [file for file in in_the_way if not _is_result(file)]
    staged = sorted((out / STAGING).iterdir()) if (out / STAGING).is_dir() else []
    return in_the_way + [file for file in staged if not _is_result(file)]


def _holds_results(out: Path) -> bool:
    try:
        return {"format", "complete", "audit"} <= set(json.loads((out / "summary.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return False


def _is_result(file: Path) -> bool:
    """The name alone does not tell: `scenario.yaml` and `visits.csv` are also what users call their input."""
    if file.name not in (*FILES, DRAFT) or not file.is_file():
        return False
    if file.suffix == ".json" or not file.stat().st_size:  # a run that is killed can leave an empty file
        return True
    if file.suffix == ".html":
        return is_page(file)
    with file.open("rb") as lines:
        if file.suffix == ".yaml":
            return any(line.startswith(b"versions:") for line in lines)
        return lines.readline().startswith(b"time,component," if file.stem in COLUMNS else b"time,")
