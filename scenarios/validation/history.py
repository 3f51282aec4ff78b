"""Checks of `control.stochastic.history` against the rest of a scenario."""

from collections.abc import Iterator

import numpy as np

from ...core.errors import suggest
from ...models.site import Site
from ..readers.yaml_file import Key

HISTORY = ("control", "stochastic", "history")


def unusable_history(site: Site) -> Iterator[tuple[Key, str]]:
    """Series that belong to no forecast, and a history that holds no whole horizon."""
    if not (history := site.control.stochastic.history) or site.control.schedule != "stochastic":
        return
    for name, fields in history.components.items():
        key = (*HISTORY, "components", name)
        if not (part := site.components.get(name)):
            yield key, f"there is no such component; {suggest(name, site.components)}"
            continue
        forecast = [field for field in part.uncertain if getattr(part, field) is not None]
        for field in (
            field for field, series in fields.items() if field != "p_kw" and series.values.min() < 0
        ):
            yield (*key, field), f"expected values of at least 0, got {fields[field].values.min():g}"
        for field in (field for field in fields if field not in forecast):
            if field in part.uncertain:
                yield (*key, field), f"{name} follows the weather: give it {field}, or the history weather"
            else:
                known = suggest(field, forecast) if forecast else "it has none"
                yield (*key, field), f"expected a series of {name} that is forecast; {known}"
    if not all(len(history.like(site, horizon)) for horizon in site.horizons(site.control.horizon)):
        yield HISTORY, "it holds no whole horizon outside the run, and simulated days are never planned for"


def run_in_history(site: Site) -> Iterator[tuple[Key, str]]:
    """A file with no times begins anew with each clock, so its first day can be on both."""
    if not (history := site.control.stochastic.history) or site.control.schedule != "stochastic":
        return
    window = site.horizons(site.control.horizon)[0]
    steps = history.like(site, window)
    for name, fields in history.at(steps).components.items():
        for field, days in fields.items():
            truth = getattr(site.components[name], field).over(window)
            same = np.isclose(days, truth).all(axis=1)
            if same.sum() == 1 and np.ptp(truth):
                yield (
                    (*HISTORY, "components", name, field),
                    f"its {history.dates(steps[same])[0]} equals the run's first day, so the plan has seen "
                    "that day; give a file with no times the same start in both places",
                )
