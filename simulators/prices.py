"""The price simulator: each step's tariffs."""

from ..core.clock import Window
from ..core.links import Json
from ..models.grid.connection import PRICES, Grid
from .base import Entity, Player, Stepper, describe


class Simulator(Stepper):
    model = "Prices"

    def description(self) -> Json:
        return describe([*PRICES, "sell_ratio"], PRICES)

    def entity(self, name: str, params: Json) -> Entity:
        prices = Grid.parse(params, self.context).prices(Window(0, self.clock.steps))
        return Player(dict(zip(PRICES, prices, strict=True)))
