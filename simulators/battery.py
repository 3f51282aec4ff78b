"""The battery simulator."""

from ..models.common.offers import FOLLOW, SLACK, Answer, Offer
from ..models.common.setpoints import Setpoints
from ..models.common.weather import Conditions
from ..models.components.battery import Battery, BatteryState
from .plant import Outputs, PlantSimulator
from .store import StoreDevice


class BatteryDevice(StoreDevice[Battery]):
    """A battery, which takes the slack of an island if it forms the grid."""

    state: BatteryState

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """The set-point as far as it can hold it, and the rest of its range either way."""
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

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """Charge or discharge at the power that it got."""
        results = self.charge(step, answer.p_kw)
        self.state = {"soc": self.state["soc"], "p_kw": answer.p_kw}
        return results


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridBattery`."""

    model = "Battery"
    device = BatteryDevice
