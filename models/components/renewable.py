"""What PV and wind share: an available power, from the weather or a series, that can be curtailed."""

from typing import Any, Self

from pydantic import model_validator

from ...core.record import NonNegative
from ...core.series import PowerSeries
from ..common.weather import Conditions
from .component import Component


class Renewable(Component):
    setpoints = ("set_limit_kw",)
    outputs = ("p_kw", "available_kw", "curtailed_kw")

    rated_kw: NonNegative | None = None
    """Rated power, from which the weather gives the available power."""
    available_kw: PowerSeries | None = None
    """A measured series of available power, in place of `rated_kw` and the weather."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.rated_kw is None) == (self.available_kw is None):
            raise ValueError("give either rated_kw, to use the weather, or available_kw")
        return self

    def yield_per_kw(self, weather: Conditions) -> Any:
        """Available power as a share of the rated power."""
        raise NotImplementedError
