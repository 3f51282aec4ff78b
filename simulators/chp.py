"""The CHP simulator: a generator whose heat joins the heat balance."""

from ..core.links import Json
from ..models.components.chp import Chp
from ..models.grid.balance import Answer, Offer
from .generator import GeneratorDevice
from .plant import PlantSimulator


class ChpDevice(GeneratorDevice[Chp]):
    def offer(self, step: int, given: Json) -> Offer:
        offer = super().offer(step, given)
        if not offer.can_trip:
            return offer
        ratio, cooler = self.params.heat_ratio, self.params.dump_heat
        dump_kw = min(max(float(given.get("set_dump_kw", 0.0)), 0.0), -ratio * offer.p_kw) * cooler
        return offer._replace(heat_ratio=ratio, dumps_heat=cooler, dump_kw=dump_kw)

    def advance(self, step: int, offer: Offer, answer: Answer) -> Json:
        dumped_kw = max(answer.heat_kw - self.params.heat_ratio * answer.p_kw, 0.0)
        return super().advance(step, offer, answer) | {"heat_kw": answer.heat_kw, "dumped_kw": dumped_kw}


class Simulator(PlantSimulator):
    model = "Chp"
    device = ChpDevice
