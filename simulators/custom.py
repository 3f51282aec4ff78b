"""The simulator of a user's own kind of component."""

from math import isfinite

from ..core.cells import Tables
from ..core.clock import Clock
from ..core.plugins import blamed
from ..models.common.offers import CURTAIL, Answer, Offer
from ..models.common.penalties import Penalties
from ..models.common.setpoints import Setpoints
from ..models.common.weather import Conditions
from ..models.components.custom import Custom, CustomState
from .plant import Device, Outputs, PlantSimulator


class CustomDevice(Device[Custom]):
    """Runs the user's class, and refuses what it returns if that breaks its contract."""

    state: CustomState

    def __init__(self, params: Custom, clock: Clock, penalties: Penalties) -> None:
        super().__init__(params, clock, penalties)
        self._own = params.made()

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """The grid can only bring it closer to zero."""
        part, share = self.params, self.available[step]
        wanted_kw = min(max(float(given.get("set_p_kw", 0.0)), -part.gives_kw * share), part.draws_kw * share)
        with blamed(part.use):
            p_kw = float(self._own.follow(dict(self.state), wanted_kw, self.clock.hours))
            if not min(wanted_kw, 0) - 1e-9 <= p_kw <= max(wanted_kw, 0) + 1e-9:
                raise ValueError(f"follow must give a power between 0 and {wanted_kw:g}, not {p_kw:g}")
        return Offer(p_kw, [(max(p_kw, 0), self.penalties.shed_per_kwh)], [(max(-p_kw, 0), CURTAIL)])

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """The state and the cost that the user's `advance` gives."""
        with blamed(self.params.use):
            state, cost = self._own.advance(dict(self.state), answer.p_kw, self.clock.hours)
            if state.keys() != self.state.keys() or not all(map(isfinite, [cost, *state.values()])):
                raise ValueError(
                    f"advance must give numbers for {list(self.state)} and a cost, not {state, cost}"
                )
        self.state = {key: float(value) for key, value in state.items()}
        return Outputs({"running_cost": float(cost)}, self.state_rows())

    def state_rows(self) -> Tables:
        """Its present state, as rows for the table `states`."""
        return {"states": {"attribute": list(self.state), "value": list(self.state.values())}}


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridCustom`."""

    model = "Custom"
    device = CustomDevice
