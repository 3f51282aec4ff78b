"""Which source served which use. A bus does not tell, so this is a rule of accounting.

Exports come from the sources in their order of priority. What is left of each is shared in proportion.
"""

import numpy as np
import pandas as pd

from ...models.site import Site
from ..stored.recording import Recording
from ..stored.tables import Frame
from .totals import amounts

EXPORTED_FIRST = ("pv", "wind", "battery", "chp", "generator", "parking")
LEAST_KWH = 1e-6
MOST_NAMED, MOST_IN_HOUSES = 2_000, 100
"""The pairs of source and use grow with the square of the components. Beyond so many, kinds are listed."""


def supply(recording: Recording) -> Frame:
    """The electric energy from each source to each use in each step. Either can be `grid`."""
    drawn = amounts(recording, "p_kw")
    import_kwh = drawn.pop("grid").to_numpy(dtype=float)
    drawn = drawn[_by_priority(recording.site, list(drawn))]
    labels, parts = list(drawn), recording.site.components
    if len(labels) > MOST_NAMED or sum(parts[name].house is not None for name in labels) > MOST_IN_HOUSES:
        labels = [f"all.{parts[name].type}" for name in labels]
    others = [what for what in ("own", "losses", "residual") if f"grid.{what}_kw" in recording.timeseries]
    own = {f"grid.{what}": amounts(recording, f"{what}_kw")["grid"] for what in others}
    drawn, labels = drawn.assign(**own), [*labels, *own]
    kwh, names = drawn.to_numpy(dtype=float), np.array([*dict.fromkeys(labels), "grid"], dtype=object)
    given, taken = np.maximum(-kwh, 0), np.maximum(kwh, 0)
    exported = np.clip(-import_kwh[:, None] - (given.cumsum(axis=1) - given), 0, given)
    members = np.array(labels, dtype=object)[:, None] == names[:-1]
    given, taken, exported = given @ members, taken @ members, exported @ members
    kept = np.column_stack([given - exported, np.maximum(import_kwh, 0)])
    shares = taken / np.maximum(taken.sum(axis=1, keepdims=True), LEAST_KWH)
    found = []
    for source, (kept_kwh, exported_kwh) in enumerate(
        zip(kept.T, [*exported.T, 0 * import_kwh], strict=True)
    ):
        flows = np.column_stack([kept_kwh[:, None] * shares, exported_kwh])
        steps, uses = np.nonzero(flows >= LEAST_KWH)
        columns = {"source": names[source], "use": names[uses], "energy_kwh": flows[steps, uses]}
        found.append(pd.DataFrame({"time": drawn.index[steps], "component": "grid"} | columns))
    return pd.concat(found).sort_values("time", kind="stable", ignore_index=True)


def _by_priority(site: Site, names: list[str]) -> list[str]:
    ranks = {kind: rank for rank, kind in enumerate(EXPORTED_FIRST)}
    by_kind = sorted(names, key=lambda name: ranks.get(site.components[name].type, len(ranks)))
    return list(dict.fromkeys([*filter(set(names).__contains__, site.grid.export_priority), *by_kind]))
