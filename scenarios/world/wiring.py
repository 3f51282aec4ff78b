"""Adds a site's simulators and controllers to a mosaik World, and connects them.

    forecast ─► schedule ⇄ agents ─► real-time layer ─► components ⇄ grid ─► recorder
                    ▲         ▲             ▲                │
                    └─────────┴─────────────┴── states, one step later

Each ⇄ is a same-time loop in a group of its own.
"""

from __future__ import annotations

from pathlib import Path

from mosaik.async_scenario import Entity
from mosaik.scenario import World

from ...analysis.stored.tables import timeseries_columns
from ...core.errors import InputError
from ...models.site import Site
from ...mosaik_compat import async_world, mend_scheduler
from .control_wiring import add_controllers
from .plant_wiring import PACER, add_pacer, add_plant
from .starting import elsewhere, start


def add_site(site: Site, world: World) -> dict[str, Entity]:
    """Start and connect the plant and its controllers, and return their entities by name."""
    mend_scheduler()
    # mosaik offers these two settings only when a World is made.
    inner = async_world(world)
    if not inner.use_cache:
        # Without its cache, mosaik delivers an event again in every later step.
        raise InputError("a microgrid needs a World with mosaik's cache, which is the default")
    inner.max_loop_iterations = max(inner.max_loop_iterations, site.control.most_turns)
    document = site.dump()
    with elsewhere(world, site.processes):
        entities = add_plant(site, document, world)
        entities |= add_controllers(site, document, world, entities)
        return entities | add_pacer(site, world, entities)


def record(site: Site, world: World, entities: dict[str, Entity], folder: Path) -> None:
    """Add the recorder, which writes the result tables of what `add_site` returned into `folder`."""
    columns = timeseries_columns(site)
    with elsewhere(world, site.processes):
        simulator = start(world, "Recorder", **site.timing)
    recorder = simulator.Recorder(name="recorder", folder=str(folder.absolute()), columns=columns)
    for column in columns:
        name, _, attr = column.partition(".")
        world.connect(entities[name], recorder, attr)
    for name in ("grid", "realtime", "schedule", PACER, *site.components):
        if name in entities:
            world.connect(entities[name], recorder, "rows")
