"""The boiler simulator."""

from ..models.common.offers import FOLLOW, Answer, Offer
from ..models.common.setpoints import Setpoints
from ..models.common.weather import Conditions
from ..models.components.boiler import Boiler
from .plant import Device, Outputs, PlantSimulator


class BoilerDevice(Device[Boiler]):
    """A boiler, which leaves its set-point in order to keep the heat balance."""

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """The set-point within its rating. More heat is offered at the price of its fuel."""
        most_kw, cost = self.params.heat_max_kw * self.available[step], self.params.cost_per_kwh
        output_kw = min(max(-float(given.get("set_heat_kw", 0.0)), 0.0), most_kw)
        # The dearest boiler is the first to back off.
        more = [(output_kw, FOLLOW - cost / (1 + cost))]
        return Offer(heat_kw=-output_kw, heat_less=[(most_kw - output_kw, cost)], heat_more=more)

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """The fuel and the emissions of the heat that it gave."""
        heat_kwh = -answer.heat_kw * self.clock.hours
        fuel_cost, co2_kg = self.params.cost_per_kwh * heat_kwh, self.params.co2_kg_per_kwh * heat_kwh
        return Outputs({"heat_kw": answer.heat_kw, "fuel_cost": fuel_cost, "co2_kg": co2_kg})


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridBoiler`."""

    model = "Boiler"
    device = BoilerDevice
