"""The store of heat or of cooling."""

from typing import Literal

from ...core.record import NonNegative
from ..common.offers import Draws
from .component import Consumer
from .store import STORE_OUTPUTS, Store


class ThermalStore(Store, Consumer):
    """A tank, an ice store or a heat pipeline. Its plug is where it meets the site's heat or cooling."""

    setpoints = ("set_heat_kw", "set_cooling_kw")
    outputs = ("p_kw", "heat_kw", "cooling_kw", *STORE_OUTPUTS)

    carrier: Literal["heat", "cooling"] = "heat"
    """What it holds."""
    electric_ratio: NonNegative = 0.0
    """kW of electricity that its pumps draw for each kW that goes in or out."""

    @property
    def setpoint(self) -> str:
        return f"set_{self.carrier}_kw"

    def draws(self, flow_kw: float) -> Draws:
        """What it takes from the site while this much goes in, or out if negative."""
        return Draws(self.electric_ratio * abs(flow_kw), **{f"{self.carrier}_kw": flow_kw})
