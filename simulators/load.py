"""The load simulator."""

from ..models.common.offers import CURTAIL, Answer, Draws, Lever, Offer, above_noise, undo
from ..models.common.setpoints import Setpoints
from ..models.common.weather import Conditions
from ..models.components.load import SHED, Load
from .plant import Device, Outputs, PlantSimulator


class LoadDevice(Device[Load]):
    """A demand for up to three carriers."""

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """The demand less what it was told to shed. The rest can be shed at its price."""
        load, share, rank = self.params, self.available[step], self.params.shed_price(self.penalties)
        demand = self._demand = Draws(*[getattr(load, field).at(step) * share for field in SHED])
        p_kw, heat_kw, cooling_kw = [
            kw and kw - min(max(float(given.get(setpoint, 0.0)), 0.0), max(kw, 0.0))
            for kw, setpoint in zip(demand, SHED.values(), strict=True)
        ]
        levers = []
        if demand.cooling_kw:
            levers = [Lever(cooling_kw, demand.cooling_kw, Draws(cooling_kw=1.0), rank, undo(rank))]
        return Offer(
            p_kw,
            less=[(max(p_kw, 0.0), rank)],
            # Nobody controls what is behind a net meter, so its feed-in is the last to be curtailed.
            more=[(-p_kw, CURTAIL + 1) if p_kw < 0 else (demand.p_kw - p_kw, undo(rank))],
            heat_kw=heat_kw,
            heat_less=[(heat_kw, rank)],
            heat_more=[(demand.heat_kw - heat_kw, undo(rank))],
            cooling_kw=cooling_kw,
            levers=levers,
        )

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """What was not served of each carrier, and the penalty for that."""
        demand = self._demand
        unserved = {
            "unserved_kw": above_noise(max(demand.p_kw, 0.0) - max(answer.p_kw, 0.0)),
            "unserved_heat_kw": above_noise(demand.heat_kw - answer.heat_kw),
            "unserved_cooling_kw": above_noise(demand.cooling_kw - answer.cooling_kw),
        }
        penalty = sum(unserved.values()) * self.clock.hours * self.params.shed_price(self.penalties)
        served = {"heat_kw": answer.heat_kw, "cooling_kw": answer.cooling_kw}
        return Outputs(unserved | served | {"penalty": penalty})


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridLoad`."""

    model = "Load"
    device = LoadDevice
