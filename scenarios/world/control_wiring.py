"""The controllers: the forecast, the manager in a same-time loop with its agents, and the real-time layer."""

from collections.abc import Iterable

from mosaik.async_scenario import Entity
from mosaik.scenario import World

from ...controllers.mpc.replanning import method_of
from ...controllers.plugins import schedule_named
from ...core.links import Json
from ...models.grid.connection import GRID_SETPOINTS
from ...models.site import Site
from .starting import start


def add_controllers(site: Site, document: Json, world: World, plant: dict[str, Entity]) -> dict[str, Entity]:
    """Start the controllers and connect them to the `plant`. `document` is the site's own dump."""
    seen, control = site.as_controlled(), site.control
    blind = seen.blind()
    forecast = start(world, "Forecast", **seen.timing).Forecast(
        name="forecast",
        site=seen.dump() if seen.control.step or control.schedule == "hindsight" else document,
    )
    realtime = start(world, "Realtime", site=blind).Realtime()
    entities = {"forecast": forecast, "realtime": realtime}

    def inform(controller: Entity, names: Iterable[str]) -> None:
        world.connect(forecast, controller, "forecast")
        for name in names:
            # One second reads the last step too, and mosaik drops initial data that lies further back.
            world.connect(plant[name], controller, "state", time_shifted=1, initial_data={"state": {}})

    inform(realtime, site.components)
    for child in realtime.children:
        attrs = GRID_SETPOINTS if child.eid == "grid" else site.components[child.eid].setpoints
        world.connect(child, plant[child.eid], *attrs)
    if not control.plans:
        return entities

    methods = [control.schedule, method_of(site)] if control.replans else [control.schedule]
    rosters = [schedule_named(method).roster(site) for method in methods]
    agents = {name: spoken for roster in rosters for name, spoken in roster.items()}
    with world.group():
        simulator = start(world, "Schedule", site=blind)
        pool = start(world, "Agents", site=blind) if agents else None
    manager = entities["schedule"] = simulator.Schedule(plant_steps=seen.step_s // site.step_s)
    # The manager measures only what some method leaves to it.
    private = set.intersection(
        *({name for spoken in roster.values() for name in spoken} for roster in rosters)
    )
    inform(manager, [name for name in [*site.components, "grid"] if name not in private])
    world.connect(manager, realtime, "plan")
    for name, spoken in agents.items():
        assert pool
        agent = entities[name] = pool.Agent(name=name)
        inform(agent, spoken)
        world.connect(manager, agent, "requests")
        world.connect(agent, manager, "answer", weak=True)
        world.connect(agent, realtime, "plan")
    return entities
