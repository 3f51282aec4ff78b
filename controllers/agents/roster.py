"""The agents of the price rounds. One is named `<component>.<model>`."""

from ...models.components.building.building import Building
from ...models.components.component import Component
from ...models.ev.parking import Parking
from ...models.site import Site
from ..planning.outlook import Outlook
from .agent import Agent
from .electrical import ElectricalAgent
from .own import OwnAgent
from .sizes import has_many_agents
from .thermal import thermal_agent


def _made(model: str, part: Component, outlook: Outlook) -> Agent:
    match model, part:
        case "ThermalAgent", Building() as building:
            return thermal_agent(building, outlook)
        case "ElectricalAgent", Building() as building:
            return ElectricalAgent(building, outlook)
        case "ParkingAgent", Parking() as lot:
            from .limited_parking import LimitedParkingAgent  # Numba is slow to import
            from .parking import ParkingAgent

            agent = ParkingAgent(lot, outlook)
            return LimitedParkingAgent(lot, outlook) if agent.carriers and has_many_agents(outlook) else agent
        case "OwnAgent", _:
            return OwnAgent(part.name, outlook)
    raise ValueError(f"a {part.type} has no {model}")


def agents_of(site: Site) -> dict[str, list[str]]:
    """The names of a site's agents, each with the one component that it speaks for."""
    return {
        f"{name}.{model}": [name]
        for name, part in site.components.items()
        for model in (["OwnAgent"] if name in site.control.agents else part.agents)
    }


def agent_named(name: str, outlook: Outlook) -> Agent:
    """The agent of this name, with its model built for this outlook."""
    component, _, model = name.rpartition(".")
    agent = _made(model, outlook.site.components[component], outlook)
    agent.component = component
    return agent
