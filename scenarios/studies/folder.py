"""A study's folder. `study.json` lists the files that studies wrote there, and no others are replaced."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from os.path import lexists
from pathlib import Path
from typing import TextIO

from ...analysis.report import write_report
from ...analysis.study import ABOUT, FORMAT, Outline, Study, write_rows
from ...core.errors import InputError

REPORT = "report.html"


class Folder:
    """Writes a study's tables, its `study.json` and its report."""

    def __init__(self, path: Path, outline: Outline, names: Sequence[str]) -> None:
        """Claim the files `names` in the folder, or raise `InputError` if that would overwrite others."""
        self.path = path
        self._outline = outline
        earlier = None
        with suppress(InputError):
            earlier = Study.open(path).about
        if earlier and earlier["kind"] != outline["kind"]:
            raise InputError(f"{path} holds the results of {earlier['kind']}; choose another folder")
        if lexists(path / "site.json"):
            raise InputError(f"{path} holds the results of a single run; choose another folder")
        names, written = [ABOUT, REPORT, *names], earlier["files"] if earlier else []
        if foreign := [name for name in names if lexists(path / name) and name not in written]:
            raise InputError(
                f"{path}: the results would overwrite {foreign[0]}, which no study wrote; "
                "choose another folder"
            )
        self._files = list(dict.fromkeys([*written, *names]))
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._describe(earlier or self._about(finished=0, failed=0))
        except OSError as error:
            raise InputError(f"{path}: cannot write results here: {error.strerror or error}") from None

    def write(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Write a table as CSV. An earlier file of this name stays until the new one is whole."""
        with self._replacing(name) as file:
            write_rows(file, columns, rows)

    def discard(self, name: str) -> None:
        """Delete an earlier study's file, which would now describe other runs."""
        if name in self._files:
            (self.path / name).unlink(missing_ok=True)
            self._files.remove(name)

    def finish(self, finished: int, failed: int) -> None:
        """Record how many runs finished, and how many of those failed, and draw the report."""
        (self.path / REPORT).unlink(missing_ok=True)
        self._describe(self._about(finished, failed))
        write_report(self.path)

    def _about(self, finished: int, failed: int) -> Mapping[str, object]:
        complete = finished == self._outline["runs"]
        return {
            "format": FORMAT,
            **self._outline,
            "finished": finished,
            "failed": failed,
            "complete": complete,
        }

    def _describe(self, about: Mapping[str, object]) -> None:
        with self._replacing(ABOUT) as file:
            file.write(json.dumps({**about, "files": self._files}, indent=2) + "\n")

    @contextmanager
    def _replacing(self, name: str) -> Iterator[TextIO]:
        """The old file stays until the new one is whole."""
        partial = self.path / f".{name}.partial"
        try:
            with partial.open("w", encoding="utf-8", newline="") as file:
                yield file
            partial.replace(self.path / name)
        finally:
            partial.unlink(missing_ok=True)
