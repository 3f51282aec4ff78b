"""The plant: weather, prices, and the components in a same-time loop with the grid."""

from mosaik.async_scenario import Entity
from mosaik.scenario import World

from ...core.links import Json
from ...models.components.component import Component
from ...models.grid.tariff import PRICES
from ...models.site import Site
from .starting import start

PACER = ".pacer"
"""Its key among the entities, which no component can have."""


def add_plant(site: Site, document: Json, world: World) -> dict[str, Entity]:
    """Start and connect the plant, and return its entities by name. `document` is the site's own dump."""
    tariffs = {key: value for key, value in document["grid"].items() if key in (*PRICES, "sell_ratio")}
    weather = start(world, "Weather", **site.timing).Weather(name="weather", **document["weather"])
    prices = start(world, "Prices", **site.timing).Prices(name="prices", **tariffs)
    settings = site.timing | {"penalties": document["penalties"], "with_grid": True}
    terminals = {name: part.built.terminal().dump() for name, part in site.components.items()}
    with world.group():
        grid = start(world, "Grid", **settings).Grid(
            name="grid", network=document.get("network"), terminals=terminals, **document["grid"]
        )
        names = dict.fromkeys(map(_simulator_of, site.components.values()))
        simulators = {name: start(world, name, **settings) for name in names}
    world.connect(prices, grid, *PRICES)
    entities = {"weather": weather, "prices": prices, "grid": grid}
    for name, part in site.components.items():
        model = getattr(simulators[_simulator_of(part)], part.model_name())
        entity = entities[name] = model(**part.built.dump())
        written = (part.foreign and part.foreign.outside.write) or ()
        passed_on = [quantity for quantity in site.weather.quantities() if quantity in written]
        world.connect(weather, entity, *part.built.weather_needs(), *passed_on)
        world.connect(entity, grid, "offer")
        world.connect(grid, entity, "answers", weak=True)
    return entities


def _simulator_of(part: Component) -> str:
    return part.foreign.outside.adapter if part.foreign else part.model_name()


def add_pacer(site: Site, world: World, entities: dict[str, Entity]) -> dict[str, Entity]:
    """Hold the run to the wall clock, if it has a `speed` or a device."""
    if not site.pace:
        return {}
    pacer = start(world, "Pacer", **site.timing).Pacer(name="pacer", speed=site.pace)
    world.connect(entities["realtime"], pacer, ("rows", "decided"))
    for name in site.foreign_plants:
        world.connect(pacer, entities[name], "left_s")
    return {PACER: pacer}
