"""The simulator of a store of heat or cooling."""

from ..models.common.offers import Answer, Lever, Offer
from ..models.common.setpoints import Setpoints
from ..models.common.weather import Conditions
from ..models.components.thermal_store import ThermalStore
from .plant import Outputs, PlantSimulator
from .store import StoreDevice


class ThermalStoreDevice(StoreDevice[ThermalStore]):
    """A store of heat or cooling, whose pumps tie it to electricity."""

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """One lever for charging and one for discharging."""
        store = self.params
        low, flow_kw, high = self.within_range(step, given.get(store.setpoint, 0.0))
        charging = Lever(max(flow_kw, 0.0), high, store.draws(1.0))
        return Offer.of([charging, Lever(max(-flow_kw, 0.0), -low, store.draws(-1.0))])

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """Charge or discharge by the heat or cooling that it got."""
        flows = {"heat_kw": answer.heat_kw, "cooling_kw": answer.cooling_kw}
        return self.charge(step, sum(flows.values())).plus(flows)


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridThermalStore`."""

    model = "ThermalStore"
    device = ThermalStoreDevice
