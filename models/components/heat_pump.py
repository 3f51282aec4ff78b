"""An electric heat pump that serves the site's heat or cooling.

Its coefficients of performance are constant. For an output Q in kW it draws

    cooling:  p_kw = Q / cop,            cooling_kw = −Q,    0 ≤ Q ≤ cooling_max_kw,
    heating:  p_kw = Q / heating_cop,    heat_kw = −Q,       0 ≤ Q ≤ heat_max_kw.

Source: cooling is that of Bui, Hussain, Kim and Im (Energies 11, 2018, equations 24 to 30), and heating
mirrors it.
"""

from typing import Self

from pydantic import model_validator

from ...core.record import NonNegative, Positive
from ..common.offers import Draws
from .converter import Converter, Mode


class HeatPump(Converter):
    """An electric heat pump or chiller. With both ratings it is reversible, and cools or heats in a step."""

    setpoints = ("set_heat_kw", "set_cooling_kw")

    cooling_max_kw: NonNegative = 0.0
    """Greatest cooling output."""
    heat_max_kw: NonNegative = 0.0
    """Greatest heat output."""
    cop: Positive = 3.0
    """Cooling for each kWh of electricity."""
    heating_cop: Positive | None = None
    """Heat for each kWh of electricity. By default `cop`."""

    @model_validator(mode="after")
    def _has_rating(self) -> Self:
        if not {"cooling_max_kw", "heat_max_kw"} & self.model_fields_set:
            raise ValueError("a heat pump needs cooling_max_kw or heat_max_kw")
        return self

    def modes(self) -> list[Mode]:
        """Cooling and heating, as far as it has a rating for them."""
        cooling = Mode("cooling", self.cooling_max_kw, Draws(1 / self.cop, cooling_kw=-1.0))
        heating = Mode("heat", self.heat_max_kw, Draws(1 / (self.heating_cop or self.cop), heat_kw=-1.0))
        return [mode for mode in (cooling, heating) if mode.most_kw]
