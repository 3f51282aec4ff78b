"""Photovoltaics through pvlib: PVWatts on the plane's irradiance, with Ross's cell temperature."""

from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from ...core.record import Efficiency, Number
from ..common.weather import SUN, Azimuth, Conditions, Tilt, on_plane
from .renewable import Renewable

CELL_K_PER_W_M2 = 0.0256


class Pv(Renewable):
    """A PV array, rated at 1000 W/m² and 25 °C."""

    uncertain: ClassVar[dict[str, str]] = {"available_kw": "sun"}

    tilt_deg: Tilt = 30.0
    """Angle from the horizontal."""
    azimuth_deg: Azimuth = 180.0
    """Direction that it faces, clockwise from north."""
    efficiency: Efficiency = 0.9
    """Share of the modules' power that reaches the bus."""
    temp_coefficient_per_k: Annotated[Number, Field(ge=-0.01, le=0)] = -0.00357
    """Change of power with the cells' temperature."""

    def weather_needs(self) -> tuple[str, ...]:
        return () if self.rated_kw is None else ("temp_air_c", *SUN)

    def yield_per_kw(self, weather: Conditions) -> Any:
        from pvlib import pvsystem, temperature

        sun = on_plane(weather, self.tilt_deg, self.azimuth_deg)
        cell_c = temperature.ross(sun, weather["temp_air_c"], k=CELL_K_PER_W_M2)
        return np.maximum(
            self.efficiency * pvsystem.pvwatts_dc(sun, cell_c, 1.0, self.temp_coefficient_per_k), 0
        )
