"""The agents of the price rounds. One is named `<component>.<model>`."""

from collections.abc import Callable
from typing import Any

from ...models.site import Site
from ..planning.outlook import Outlook
from .agent import Agent
from .electrical import ElectricalAgent
from .own import OwnAgent
from .thermal import thermal_agent


def _parking_agent(lot: Any, outlook: Outlook) -> Agent:
    from .parking import ParkingAgent  # Numba is slow to import

    return ParkingAgent(lot, outlook)


AGENTS: dict[str, Callable[[Any, Outlook], Agent]] = {
    "ThermalAgent": thermal_agent,
    "ElectricalAgent": ElectricalAgent,
    "ParkingAgent": _parking_agent,
    "OwnAgent": lambda part, outlook: OwnAgent(part.name, outlook),
}


def agents_of(site: Site) -> dict[str, list[str]]:
    return {
        f"{name}.{model}": [name]
        for name, part in site.components.items()
        for model in (["OwnAgent"] if name in site.control.agents else part.agents)
    }


def component_of(agent: str) -> str:
    return agent.rpartition(".")[0]


def agent_named(name: str, outlook: Outlook) -> Agent:
    component, _, model = name.rpartition(".")
    agent = AGENTS[model](outlook.site.components[component], outlook)
    agent.component = component
    return agent
