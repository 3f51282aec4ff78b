"""The CHP simulator: a generator whose heat joins the heat balance."""

from ..models.common.offers import Answer, Offer
from ..models.common.setpoints import Setpoints
from ..models.common.weather import Conditions
from ..models.components.chp import Chp
from .generator import GeneratorDevice
from .plant import Outputs, PlantSimulator


class ChpDevice(GeneratorDevice[Chp]):
    """A generator whose output also gives heat."""

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """A generator's offer, with its heat and what it was told to dump of that."""
        offer = super().offer(step, given, weather)
        if not offer.can_trip:
            return offer
        ratio, cooler = self.params.heat_ratio, self.params.dump_heat
        dump_kw = min(max(float(given.get("set_dump_kw", 0.0)), 0.0), -ratio * offer.p_kw) * cooler
        return offer._replace(heat_ratio=ratio, dumps_heat=cooler, dump_kw=dump_kw)

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """A generator's outputs, with the heat that it gave and the heat that it dumped."""
        dumped_kw = max(answer.heat_kw - self.params.heat_ratio * answer.p_kw, 0.0)
        return super().advance(step, offer, answer).plus({"heat_kw": answer.heat_kw, "dumped_kw": dumped_kw})


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridChp`."""

    model = "Chp"
    device = ChpDevice
