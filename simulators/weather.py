"""The weather simulator: each step's weather, and where the sun stands."""

from mosaik_api_v3.types import ModelDescription

from ..core.links import Json
from ..core.simulator import describe
from ..models.common.weather import QUANTITIES, Weather
from .base import Entity, Player, Stepper


class Simulator(Stepper):
    model = "Weather"

    def description(self) -> ModelDescription:
        return describe(Weather.keys(), QUANTITIES)

    def entity(self, name: str, params: Json) -> Entity:
        return Player(Weather.parse(params, self.context).over(self.clock))
