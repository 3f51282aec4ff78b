"""The boiler simulator."""

from ..core.links import Json
from ..models.components.boiler import Boiler
from ..models.grid.balance import FOLLOW, Answer, Offer
from .plant import Device, PlantSimulator


class BoilerDevice(Device[Boiler]):
    def offer(self, step: int, given: Json) -> Offer:
        most_kw, cost = self.params.heat_max_kw * self.available[step], self.params.cost_per_kwh
        output_kw = min(max(-float(given.get("set_heat_kw", 0.0)), 0.0), most_kw)
        # The dearest boiler is the first to back off.
        more = [(output_kw, FOLLOW - cost / (1 + cost))]
        return Offer(heat_kw=-output_kw, heat_less=[(most_kw - output_kw, cost)], heat_more=more)

    def advance(self, step: int, offer: Offer, answer: Answer) -> Json:
        heat_kwh = -answer.heat_kw * self.clock.hours
        return {
            "heat_kw": answer.heat_kw,
            "fuel_cost": self.params.cost_per_kwh * heat_kwh,
            "co2_kg": self.params.co2_kg_per_kwh * heat_kwh,
        }


class Simulator(PlantSimulator):
    model = "Boiler"
    device = BoilerDevice
