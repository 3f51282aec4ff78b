"""The weather simulator: each step's weather, and where the sun stands."""

from mosaik_api_v3.types import ModelDescription

from ..core.links import Json
from ..core.simulator import describe
from ..models.common.weather import QUANTITIES, Weather
from .base import Entity, Player, Stepper


class Simulator(Stepper):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridWeather`."""

    model = "Weather"

    def description(self) -> ModelDescription:
        """It takes the keys of `weather`, and gives every quantity."""
        return describe(Weather.keys(), QUANTITIES)

    def entity(self, name: str, params: Json) -> Entity:
        """A player of the weather over the run."""
        return Player(Weather.parse(params, self.context).over(self.clock))
