"""Limits on a whole site, whose parts can each be within their own."""

from collections.abc import Iterator

import numpy as np

from ...core.clock import Clock
from ...core.context import Keys
from ...models.components.building.building import Building
from ...models.site import Site
from .consistency import Finding

MAX_COMPONENTS = 10_000
MAX_COMPONENT_STEPS = 100_000_000
MAX_SITE_ZONES = 1_000_000
MAX_JOINED_ZONES = 5_000
"""Zones that exchange heat share dense matrices, whose work grows with the cube of their number."""


def too_many_components(values: Keys) -> Iterator[Finding]:
    """Checked before the components are, since each of their series takes memory for every step."""
    count = len(parts) if isinstance(parts := values.get("components"), dict) else 0
    if count > MAX_COMPONENTS:
        yield (
            ("components",),
            f"a site may have at most {MAX_COMPONENTS:,} components, and this has {count:,}",
        )
    elif count * (steps := Clock.among(values).steps) > MAX_COMPONENT_STEPS:
        yield (
            ("components",),
            f"components × steps may be at most {MAX_COMPONENT_STEPS:,}, and here are {count:,} × {steps:,}",
        )


def too_many_zones(site: Site) -> Iterator[Finding]:
    """Checked once the buildings are known, and before any of their matrices is built."""
    total = 0
    for name, part in site.as_built().components.items():
        if isinstance(part, Building):
            total += part.floors * sum(part.floor_plan.rows) if part.floor_plan else len(part.all_zones)
            if (joined := _most_joined(part)) > MAX_JOINED_ZONES:
                yield (
                    ("components", name),
                    f"at most {MAX_JOINED_ZONES:,} zones may be joined by walls, and here are {joined:,}",
                )
    if total > MAX_SITE_ZONES:
        yield ("components",), f"a site may have at most {MAX_SITE_ZONES:,} zones, and this has {total:,}"


def _most_joined(building: Building) -> int:
    if plan := building.floor_plan:
        return sum(plan.rows) if plan.inner_wall_u_w_per_m2_k else 1
    index = {name: n for n, name in enumerate(building.all_zones)}
    walls = [(n, index[b]) for n, zone in enumerate(building.all_zones.values()) for b in zone.walls_kw_per_k]
    if not walls:
        return 1
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(walls)), np.transpose(walls)), (len(index), len(index)))
    return int(np.bincount(connected_components(graph, directed=False)[1]).max())
