"""The runs of a sweep: checked beforehand, each named by its inputs, and never all held in memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from math import prod
from pathlib import Path
from typing import NamedTuple

from ...core.context import Keys
from ...core.errors import InputError
from ...models.control.settings import Control, has_realtime
from ..houses.expansion import files_of_houses
from ..loading import AnyScenario, Scenario, load_document, named_document
from ..readers.document import Document, Overrides, listed, overridden
from ..validation.external import require_leave
from .execution.inputs import FileContents, digest, own_packages, read_files, software, with_files
from .execution.job import Job, Task
from .execution.reach import reach
from .variants import Axis, Value, Variant, Varied, axes_of, neighbours, overrides_of, parse_axes, trials

MOST_TRIALS = 50
"""Beyond the first trial of each value, in search of one valid combination."""


class Run(NamedTuple):
    """One combination of the varied values, with one seed."""

    cells: dict[str, object]
    """The first cells of its row in the table, by column: its controller, its values and its seed."""
    task: Task


@dataclass(frozen=True)
class Design:
    """A full factorial design: every combination of the axes' values, for each seed."""

    job: Job
    files: FileContents
    axes: list[Axis]
    seeds: Sequence[int]
    warnings: list[str]

    def __len__(self) -> int:
        return prod(map(len, self.axes)) * len(self.seeds)

    @property
    def varied(self) -> list[str]:
        """The dotted path of each varied key, apart from `seed`."""
        return [axis[0].path for axis in self.axes]

    def runs(self) -> Iterator[Run]:
        """The runs in the order of the table. The seed changes fastest, then the last key."""
        # Without its folder, so that a study can move with its inputs.
        contents = {
            name: f"{Path(name).name} {digest(content)}"
            for name, content in self.files.items()
            if content is not None
        }
        for variant in product(*self.axes):
            overrides = overrides_of(variant)
            try:
                values = overridden(Document(self.job.document), overrides).values
            except InputError as error:  # which its run will report
                values = {"fault": str(error)}
            if unnamed := files_of_houses(values):
                values = values | {"files of houses": [{"file": name} for name in unnamed]}
            inputs = with_files(values, lambda name: contents.get(name, name))
            inputs.pop("seed", None)
            key = digest([self.job.software, inputs])
            cells = _controller(values) | {value.path: value.text for value in variant}
            for seed in self.seeds:
                yield Run(cells | {"seed": seed}, Task(f"{key}-{seed}", overrides | {"seed": seed}))


def design(
    scenario: AnyScenario,
    vary: Sequence[str] | Varied,
    seeds: int | None,
    overrides: Overrides,
    allow_external: bool,
) -> Design:
    """Check a sweep's options and lay out its runs. `vary` may have texts of the form `KEY.PATH=A,B`.

    The check loads each value once, and not each combination, of which there can be very many.
    """
    axes = axes_of(vary) if isinstance(vary, Mapping) else parse_axes(vary)
    listed_seeds = _listed_seeds(axes, seeds)
    axes = [axis for axis in axes if axis[0].path != "seed"]
    (name, written), given = named_document(scenario), listed(overrides)

    def load(variant: Variant) -> Scenario:
        try:
            return load_document(name, written, [*given, *(value.override for value in variant)], {})
        except InputError as error:
            message = str(error)
            for value in variant:
                message = message.replace(f"--set {value.path}", f"--vary {value.path}")
                message = message.replace(f"override {value.path}", f"vary {value.path}")
            raise InputError(message) from None

    valid, first = _first_valid(load, axes)
    require_leave(first.site, allow_external)
    furthest, warnings = reach(first.site), dict.fromkeys(first.warnings)
    for variant in neighbours(valid, axes):
        try:
            other = load(variant)
        except InputError as error:
            warnings[f"runs will fail: {'; '.join(str(error).splitlines())}"] = None
            continue
        require_leave(other.site, allow_external)
        furthest, warnings = max(furthest, reach(other.site)), warnings | dict.fromkeys(other.warnings)

    document = overridden(written, given).values
    changes = [{value.path: value.value} for axis in axes for value in axis]
    job, files = portable(Job(name, document, allow_external, furthest), changes, axes)
    drawn = listed_seeds or range(first.site.seed, first.site.seed + (seeds or 1))
    return Design(job, files, axes, drawn, list(warnings))


def portable(job: Job, changes: Sequence[Keys], axes: Sequence[Axis] = ()) -> tuple[Job, FileContents]:
    """The job with the software that it needs, and every file that its runs read with these overrides."""
    packages = own_packages(named := [job.document, *changes])
    files = read_files([*named, *_files_of_houses(job.document, axes)])
    return replace(job, software=software(packages), packages=packages), files


def _files_of_houses(document: dict[str, object], axes: Sequence[Axis]) -> Iterator[Keys]:
    """The files that a table or `$house` names, in every combination of the values that bear on them."""
    for variant in product(*(axis for axis in axes if axis[0].path.startswith(("houses", "network")))):
        with suppress(InputError):  # which its runs will report
            values = overridden(Document(document), overrides_of(variant)).values
            yield from ({"file": name} for name in files_of_houses(values))


def _listed_seeds(axes: Sequence[Axis], count: int | None) -> list[int]:
    values = [value for axis in axes for value in axis if value.path == "seed"]
    if values and count:
        raise InputError(
            "give either --seeds or --vary seed=A,B"
            if values[0].is_typed
            else "give either seeds, or seed in vary"
        )
    return [_seed(value) for value in values]


def _seed(given: Value) -> int:
    if type(given.value) is not int or given.value < 0:
        raise InputError(f"{'--' * given.is_typed}vary seed: expected whole numbers from 0, got {given.text}")
    return given.value


def _first_valid(load: Callable[[Variant], Scenario], axes: Sequence[Axis]) -> tuple[Variant, Scenario]:
    """With no valid combination, the input is at fault, such as by a misspelt key."""
    faults = []
    for variant in islice(trials(axes), max(map(len, axes), default=0) + MOST_TRIALS):
        try:
            return variant, load(variant)
        except InputError as error:
            faults.append(error)
    raise faults[0]


def _controller(values: Keys) -> dict[str, object]:
    control = values.get("control")
    given = control if isinstance(control, dict) else {}
    named = {key: given.get(key, Control.model_fields[key].default) for key in ("schedule", "realtime")}
    return named if has_realtime(named["schedule"]) else named | {"realtime": "none"}
