"""The controllers: the forecast, the manager in a same-time loop with its agents, and the real-time layer."""

from collections.abc import Iterable

from ...controllers.agents.simulator import POOL
from ...controllers.mpc.replanning import method_of
from ...controllers.plugins import schedule_named
from ...core.links import Json
from ...models.grid.connection import GRID_SETPOINTS
from ...models.site import Site
from .diagram import Diagram, Node


def add_controllers(site: Site, document: Json, diagram: Diagram) -> None:
    """Add the controllers, and link them to the plant. `document` is the site's own dump."""
    seen, control, plant = site.as_controlled(), site.control, dict(diagram.named)
    settings = {"site": seen.blind()}
    known = seen.dump() if seen.control.step or control.schedule == "hindsight" else document
    forecast = diagram.single("Forecast", "inputs", seen.timing, {"site": known})
    realtime = diagram.single("Realtime", "realtime", settings, {})

    def measure(controller: Node, names: Iterable[str]) -> None:
        for name in names:
            diagram.connect(plant[name], controller, "state", delivery="earlier")

    measure(forecast, [name for name in site.replaced if name not in site.components])
    diagram.connect(forecast, realtime, "forecast")
    measure(realtime, [*site.components, *["grid"] * bool(site.grid.tariff)])
    for name, part in site.components.items():
        diagram.connect(Node("Realtime", name), plant[name], *part.setpoints)
    diagram.connect(Node("Realtime", "grid"), plant["grid"], *GRID_SETPOINTS)
    if not control.plans:
        return

    methods = [control.schedule, method_of(site)] if control.replans else [control.schedule]
    rosters = [schedule_named(method).roster(site) for method in methods]
    agents = {name: spoken for roster in rosters for name, spoken in roster.items()}
    manager = diagram.single("Schedule", "schedule", settings, {"plant_steps": seen.step_s // site.step_s})
    # The manager measures only what some method leaves to it.
    private = set.intersection(
        *({name for spoken in roster.values() for name in spoken} for roster in rosters)
    )
    diagram.connect(forecast, manager, "forecast")
    measure(manager, [name for name in [*site.components, "grid"] if name not in private])
    diagram.connect(manager, realtime, "plan", delivery="event")
    if not agents:
        return

    # The forecast and the requests grow with the site, so they reach all agents over one link.
    member = diagram.member("Agents", "agents", settings)
    pool = member.add("Pool", {"name": POOL})
    diagram.connect(forecast, pool, "forecast")
    diagram.connect(manager, pool, "requests", delivery="event")
    for name, spoken in agents.items():
        agent = diagram.named[name] = member.add("Agent", {"name": name})
        measure(agent, spoken)
        diagram.connect(agent, manager, "answer", delivery="reply")
        diagram.connect(agent, realtime, "plan", delivery="event")
