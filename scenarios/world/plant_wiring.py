"""The plant: weather, prices, and the components in a same-time loop with the grid."""

from ...core.links import Json
from ...models.external.devices import Hardware
from ...models.grid.connection import METER, METER_KEYS
from ...models.grid.prices import PRICES, Prices
from ...models.site import Site
from .diagram import Diagram, Link, Node

PACER = ".pacer"
"""Its key among the entities, which no component can have."""


def add_plant(site: Site, document: Json, diagram: Diagram) -> None:
    """Add the plant and its links. `document` is the site's own dump."""
    priced = {key: value for key, value in document["grid"].items() if key in Prices.model_fields}
    settings = site.timing | {"penalties": document["penalties"], "with_grid": True}

    def instrument(device: Hardware, model: str, params: Json) -> Node:
        return diagram.member(device.adapter, "components", settings, waits=True).add(model, params)

    if station := site.weather.device():
        weather = diagram.named["weather"] = instrument(
            station, "Weather", document["weather"] | {"name": "weather"}
        )
    else:
        weather = diagram.single("Weather", "inputs", site.timing, document["weather"])
    prices = diagram.single("Prices", "inputs", site.timing, priced)
    terminals = {name: part.built.terminal().dump() for name, part in site.components.items()}
    params = {"network": document.get("network"), "terminals": terminals, **document["grid"]}
    grid = diagram.single("Grid", "grid", settings, params)
    diagram.connect(prices, grid, *PRICES)
    if meter := site.grid.device():
        keys = {key: value for key, value in document["grid"].items() if key in METER_KEYS}
        diagram.named[METER] = instrument(meter, "Meter", keys | {"name": METER})
        diagram.connect(diagram.named[METER], grid, "metered")
    at_first = {q: own.item(0) for q, own in site.weather.over(site).items()} if station else {}
    for name, part in site.components.items():
        simulator = part.foreign.outside.adapter if part.foreign else part.model_name()
        member = diagram.member(simulator, "components", settings, waits=bool(part.foreign))
        entity = diagram.named[name] = member.add(part.model_name(), part.built.dump())
        written = (part.foreign and part.foreign.outside.write) or ()
        passed_on = [quantity for quantity in site.weather.quantities() if quantity in written]
        needs = dict.fromkeys([*part.built.weather_needs(), *passed_on])
        if station and part.device():  # it acts while the station is still measuring
            diagram.links += [Link(weather, q, entity, q, "earlier", at_first[q]) for q in needs]
        else:
            diagram.connect(weather, entity, *needs)
        diagram.connect(entity, grid, "offer", delivery="event")
        diagram.connect(grid, entity, "answers", delivery="reply")


def add_pacer(site: Site, diagram: Diagram) -> None:
    """Hold the run to the wall clock, if it has a `speed` or a device."""
    if not site.pace:
        return
    member = diagram.member("Pacer", "pacer", site.timing, waits=True)
    params = {"name": "pacer", "speed": site.pace, "is_live": site.is_live}
    pacer = diagram.named[PACER] = member.add("Pacer", params)
    diagram.links.append(Link(diagram.named["realtime"], "rows", pacer, "decided", "event"))
    for name in site.foreign_plants:
        diagram.connect(pacer, diagram.named[METER if name == "grid" else name], "left_s")
