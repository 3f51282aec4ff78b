"""What the simulators of heat pumps and chillers share."""

from ..models.common.offers import Answer, Lever, Offer
from ..models.common.setpoints import Setpoints
from ..models.common.weather import Conditions
from ..models.components.converter import Converter
from .plant import Device, Outputs


class ConverterDevice(Device[Converter]):
    """A heat pump or a chiller, with a lever for each of its modes."""

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """Told to cool and to heat at once, it follows the larger set-point."""
        modes = self.params.modes()
        wanted_kw = [max(-float(given.get(mode.setpoint, 0.0)), 0.0) for mode in modes]
        levers = []
        for n, mode in enumerate(modes):
            most_kw, chosen = mode.most_kw * self.available[step], n == wanted_kw.index(max(wanted_kw))
            levers.append(Lever(min(wanted_kw[n], most_kw) * chosen, most_kw, mode.draws))
        return Offer.of(levers)

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """It has no state, and only reports its heat and its cooling."""
        return Outputs({"heat_kw": answer.heat_kw, "cooling_kw": answer.cooling_kw})
