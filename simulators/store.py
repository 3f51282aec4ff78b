"""What the simulators of batteries and thermal stores share."""

from typing import TypeVar

from ..models.components.storage import Store, StoreState
from .plant import Device, Outputs

Kind = TypeVar("Kind", bound=Store)


class StoreDevice(Device[Kind]):
    """A store of any carrier."""

    state: StoreState

    def within_range(self, step: int, wanted_kw: float) -> tuple[float, float, float]:
        """The least power that it can hold for this step, the nearest to the one wanted, and the greatest."""
        low, high = self.params.power_range(self.state["soc"], self.clock.hours, self.available[step])
        return low, min(max(float(wanted_kw), low), high), high

    def charge(self, step: int, flow_kw: float) -> Outputs:
        """Advance by a step in which this much goes in at the plug, or out if it is negative."""
        store, hours = self.params, self.clock.hours
        soc = store.soc_after(self.state["soc"], flow_kw, hours)
        self.state = {"soc": soc}
        wear_cost = store.wear_per_kwh * max(-flow_kw, 0.0) * hours
        return Outputs({"soc": soc, "wear_cost": wear_cost} | self.shortfall(step))

    def shortfall(self, step: int) -> dict[str, float]:
        """What it now lacks of its end target, and the penalty. Both are zero before the run's last step."""
        short_kwh = self.params.shortfall_kwh(self.state["soc"]) if step == self.clock.steps - 1 else 0.0
        return {"storage_shortfall_kwh": short_kwh, "penalty": short_kwh * self.penalties.storage_per_kwh}
