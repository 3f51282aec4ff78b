"""The weather simulator: each step's weather, and where the sun stands."""

from ..core.links import Json
from ..models.common.weather import QUANTITIES, Weather
from .base import Entity, Player, Stepper, describe


class Simulator(Stepper):
    model = "Weather"

    def description(self) -> Json:
        return describe(Weather.keys(), QUANTITIES)

    def entity(self, name: str, params: Json) -> Entity:
        return Player(Weather.parse(params, self.context).over(self.clock))
