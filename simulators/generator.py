"""The generator simulator. Its minimum up and down times overrule any set-point, but not a failure."""

from typing import TypeVar

from ..core.cells import warning_rows
from ..models.common.offers import FOLLOW, SLACK, Answer, Offer
from ..models.common.setpoints import Setpoints
from ..models.common.weather import Conditions
from ..models.components.generator import Generator, GeneratorState
from .plant import Device, Outputs, PlantSimulator

Engine = TypeVar("Engine", bound=Generator)


class GeneratorDevice(Device[Engine]):
    """A generator, which trips if the site cannot take its least output."""

    state: GeneratorState

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """Nothing while it is off. While it runs, the set-point and the rest of its range either way."""
        unit, available = self.params, self.available[step]
        able, cap_kw = unit.derated(available)
        wanted_kw = -float(given.get("set_p_kw", 0.0))
        on = self.state["on"] if self.state["held_s"] > 0 else given.get("set_on", wanted_kw > 0)
        if not (on and able):
            return Offer(reactive_share=0.0)
        output_kw = min(max(wanted_kw, unit.p_min_kw), float(cap_kw))
        rank = SLACK if unit.grid_forming else FOLLOW
        return Offer(
            -output_kw,
            less=[(float(cap_kw) - output_kw, rank)],
            more=[(output_kw - unit.p_min_kw, rank)],
            forming_kw=unit.p_max_kw * available * unit.grid_forming,
            can_trip=True,
            reactive_share=available,
        )

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """Count its fuel, its start or its stop, and its minimum times."""
        unit, was_on = self.params, self.state["on"]
        on = offer.can_trip and not answer.tripped
        self.state = unit.state_after(self.state, on, self.clock.step)
        hours = self.clock.hours * on
        failed = not unit.derated(self.available[step])[0]
        values = {
            "on": int(on),
            "tripped": int((answer.tripped or failed) and was_on),
            "fuel_cost": unit.cost_rate(-answer.p_kw) * hours,
            "start_cost": unit.start_cost * (on and not was_on),
            "stop_cost": unit.stop_cost * (was_on and not on),
            "co2_kg": unit.co2_rate(-answer.p_kw) * hours,
        }
        if not answer.tripped:
            return Outputs(values)
        what = "tripped" if was_on else "could not start"
        return Outputs(values, warning_rows([f"{what}: the site could not take its least output"]))


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridGenerator`."""

    model = "Generator"
    device = GeneratorDevice
