"""What a worker is given once, and how it turns one task into one row."""

from dataclasses import dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Self

from ....analysis.study import Row, failure, outcome
from ....core.errors import InputError, RunError
from ...loading import load_document
from ...readers.document import from_dict
from ...readers.parsing.text import shown
from .inputs import FileContents, with_files
from .parcel import with_results
from .reach import reach


@dataclass(frozen=True)
class Task:
    """One run of a study, given by the overrides that it applies to the job's scenario."""

    key: str
    """The name under which its row comes back."""
    overrides: dict[str, object]
    out: str | None = None
    """Where its full results are kept, if at all."""
    send: bool = False
    """Whether they come back with its row instead, for a worker that has no such folder."""


@dataclass(frozen=True)
class Job:
    """What the runs of a study share."""

    name: str
    document: dict[str, object]
    allow_external: bool
    reach: int
    """The furthest `Reach` for which the study is prepared."""
    software: dict[str, str] = field(default_factory=dict)
    """What a worker must have, if results are stored for later."""
    packages: list[str] = field(default_factory=list)
    """The users' own, which `software` covers."""
    copies: dict[str, str] = field(default_factory=dict)
    """For each file that the study names, the copy that runs read in its place."""

    def unpacked(self, files: FileContents, folder: Path) -> Self:
        """The job with copies of its files in `folder`."""
        copies = {}
        for n, (name, content) in enumerate(files.items()):
            # The name may come from another system, and only this class takes both kinds of slash.
            copy = folder.resolve() / f"input-{n}" / (PureWindowsPath(name).name or "file")
            copy.parent.mkdir()
            if content is not None:
                copy.write_bytes(content)
            copies[name] = str(copy)
        return replace(self, copies=copies)

    def run(self, task: Task) -> Row:
        """Simulate a task in this process and return its row. A failure becomes a row with its reason."""
        from ...running import run

        document, overrides = (
            with_files(values, lambda name: self.copies.get(name, name))
            for values in (self.document, task.overrides)
        )
        try:
            scenario = load_document(self.name, from_dict(document), overrides, self.copies)
            if reach(scenario.site) > self.reach:
                return failure("only these values together reach a program or device; vary the plant as one")
            results = run(scenario, out=task.out, progress=False, allow_external=self.allow_external)
            return with_results(outcome(results), results) if task.send else outcome(results)
        except (InputError, RunError, OSError) as error:
            reason = str(error)
        except Exception as error:  # such as a fault in a user's own kind, which must not end the study
            reason = repr(error)
        for name, copy in self.copies.items():
            reason = reason.replace(copy, name).replace(shown(copy), name)
        return failure(reason.replace("--set ", ""))
