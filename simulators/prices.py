"""The price simulator: what a kWh costs and earns in each step."""

from mosaik_api_v3.types import ModelDescription

from ..core.clock import Window
from ..core.links import Json
from ..core.simulator import describe
from ..models.grid.prices import PRICES, Prices
from .base import Entity, Player, Stepper


class Simulator(Stepper):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridPrices`."""

    model = "Prices"

    def description(self) -> ModelDescription:
        """It takes the prices and the `tariff` of `grid`, and gives both prices."""
        return describe(Prices.keys(), PRICES)

    def entity(self, name: str, params: Json) -> Entity:
        """A player of the prices over the run."""
        prices = Prices.parse(params, self.context).prices(Window(0, self.clock.steps))
        return Player(dict(zip(PRICES, prices, strict=True)))
