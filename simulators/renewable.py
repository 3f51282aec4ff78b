"""What the PV and wind simulators share."""

from ..models.common.offers import CURTAIL, UNDO, Answer, Offer
from ..models.common.setpoints import Setpoints
from ..models.common.weather import Conditions
from ..models.components.renewable import Renewable
from .plant import Device, Outputs


class RenewableDevice(Device[Renewable]):
    """PV or a wind turbine."""

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """The available power up to its limit. The grid may curtail it, or lift the limit."""
        unit = self.params
        measured = unit.available_kw
        self._available_kw = self.available[step] * (
            measured.at(step) if measured else (unit.rated_kw or 0.0) * float(unit.yield_per_kw(weather))
        )
        output_kw = min(max(float(given.get("set_limit_kw", self._available_kw)), 0.0), self._available_kw)
        return Offer(
            -output_kw,
            less=[(self._available_kw - output_kw, UNDO)],
            more=[(output_kw, CURTAIL)],
            reactive_share=float(self._available_kw > 0),
        )

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """What was available, and how much of that was curtailed."""
        return Outputs({"available_kw": self._available_kw, "curtailed_kw": self._available_kw + answer.p_kw})
