"""What the PV and wind simulators share."""

from ..core.links import Json
from ..models.components.renewable import Renewable
from ..models.grid.balance import CURTAIL, UNDO, Answer, Offer
from .plant import Device


class RenewableDevice(Device[Renewable]):
    def offer(self, step: int, given: Json) -> Offer:
        unit = self.params
        measured = unit.available_kw
        self._available_kw = self.available[step] * (
            measured.at(step) if measured else float(unit.rated_kw * unit.yield_per_kw(given))
        )
        output_kw = min(max(float(given.get("set_limit_kw", self._available_kw)), 0.0), self._available_kw)
        return Offer(-output_kw, less=[(self._available_kw - output_kw, UNDO)], more=[(output_kw, CURTAIL)])

    def advance(self, step: int, offer: Offer, answer: Answer) -> Json:
        return {"available_kw": self._available_kw, "curtailed_kw": self._available_kw + answer.p_kw}
