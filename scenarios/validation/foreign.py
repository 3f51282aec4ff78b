"""Checks of a scenario's foreign plants and other processes. None of them starts or opens anything."""

import os
from collections.abc import Iterator

from ...core.errors import suggest
from ...models.site import Site
from ...mosaik_config import SIM_CONFIG
from .consistency import Finding


def errors(site: Site) -> Iterator[Finding]:
    """Unknown simulators under `processes`, faults in the maps of foreign plants, and what needs mosaik."""
    if site.engine == "direct":
        yield from _needing_mosaik(site)
    for name in site.processes:
        if name not in SIM_CONFIG:
            yield ("processes", name), f"there is no such simulator; {suggest(name, SIM_CONFIG)}"
    for name, part in site.components.items():
        if part.foreign:
            place = ("components", name, "plant", part.foreign.key)
            for key, message in part.signals().faults(part.outside(), site.weather.quantities()):
                yield (*place, *key), message


def _needing_mosaik(site: Site) -> Iterator[Finding]:
    """Whatever makes a run wait for a clock, a device or another simulator."""
    parts = site.components.items()
    keys = [f"components.{name}.plant.{part.foreign.key}" for name, part in parts if part.foreign]
    keys += [f"processes.{name}" for name in site.processes]
    if site.speed:
        keys.append("speed")
    if keys:
        yield ("engine",), f"direct cannot run what needs mosaik: {', '.join(keys)}; set engine to mosaik"


def warnings(site: Site) -> Iterator[Finding]:
    """Missing files, and foreign plants that are counted on to form the grid."""
    limited = site.grid.outages or (site.grid.import_limit_kw, site.grid.export_limit_kw) != (None, None)
    for name, part in site.components.items():
        if not part.foreign:
            continue
        place = ("components", name, "plant")
        for file in part.foreign.outside.files():
            if not os.path.isfile(file):
                yield place, f"{file}: no such file, so a run will be refused"
        if limited and getattr(part, "grid_forming", False):
            yield (
                place,
                "it cannot take the slack within a step, so in an island or at a limit the others must",
            )
