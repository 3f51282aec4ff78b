"""Adds a scenario's microgrid to a World that the user made."""

from mosaik.async_scenario import Entity
from mosaik.scenario import World

from .loading import AnyScenario, load
from .validation.external import require_leave
from .world.in_mosaik import add_site
from .world.wiring import diagram_of


def build(scenario: AnyScenario, world: World, *, allow_external: bool = False) -> dict[str, Entity]:
    """Add a whole microgrid to a World that counts seconds, to be run until `load(scenario).site.end_s`.

    Returns the entities by name: each component, `grid`, `weather`, `prices`, `forecast`, `realtime`, and if
    the scenario has them `schedule` and the agents. The World runs them, whatever the scenario's `engine`.
    """
    site = load(scenario).site
    require_leave(site, allow_external)
    return add_site(site, diagram_of(site), world, shared=True)
