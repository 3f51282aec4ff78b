"""An absorption chiller, which makes cooling from the site's heat."""

from ...core.record import NonNegative, Positive
from ..common.offers import Draws
from .converter import Converter, Mode


class AbsorptionChiller(Converter):
    """A chiller that is driven by heat, and needs some electricity for its pumps and fans."""

    setpoints = ("set_cooling_kw",)

    cooling_max_kw: NonNegative
    """Greatest cooling output."""
    cop: Positive = 0.7
    """Cooling for each kWh of heat."""
    electric_ratio: NonNegative = 0.0
    """kW of electricity for each kW of cooling."""

    def modes(self) -> list[Mode]:
        return [Mode("cooling", self.cooling_max_kw, Draws(self.electric_ratio, 1 / self.cop, -1.0))]
