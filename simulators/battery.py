"""The battery simulator."""

from ..core.links import Json
from ..models.components.battery import Battery
from ..models.grid.balance import FOLLOW, SLACK, Answer, Offer
from .plant import PlantSimulator
from .store import StoreDevice


class BatteryDevice(StoreDevice[Battery]):
    def offer(self, step: int, given: Json) -> Offer:
        battery, available = self.params, self.available[step]
        low, p_kw, high = self.within_range(step, given.get("set_p_kw", 0.0))
        rank = SLACK if battery.grid_forming else FOLLOW
        return Offer(
            p_kw,
            less=[(p_kw - low, rank)],
            more=[(high - p_kw, rank)],
            forming_kw=battery.power_kw * available * battery.grid_forming,
            reactive_share=available,
        )

    def advance(self, step: int, offer: Offer, answer: Answer) -> Json:
        results = self.charge(step, answer.p_kw)
        self.state = self.state | {"p_kw": answer.p_kw}
        return results


class Simulator(PlantSimulator):
    model = "Battery"
    device = BatteryDevice
