"""The price simulator: each step's tariffs."""

from mosaik_api_v3.types import ModelDescription

from ..core.clock import Window
from ..core.links import Json
from ..core.simulator import describe
from ..models.grid.tariff import PRICES, Tariff
from .base import Entity, Player, Stepper


class Simulator(Stepper):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridPrices`."""

    model = "Prices"

    def description(self) -> ModelDescription:
        """It takes the keys of a tariff, and gives both prices."""
        return describe([*PRICES, "sell_ratio"], PRICES)

    def entity(self, name: str, params: Json) -> Entity:
        """A player of the prices over the run."""
        prices = Tariff.parse(params, self.context).prices(Window(0, self.clock.steps))
        return Player(dict(zip(PRICES, prices, strict=True)))
