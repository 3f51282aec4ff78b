"""What the simulators of batteries and thermal stores share."""

from typing import TypeVar

from ..core.links import Json
from ..models.components.store import Store
from .plant import Device, above_noise

Kind = TypeVar("Kind", bound=Store)


class StoreDevice(Device[Kind]):
    def within_range(self, step: int, wanted_kw: float) -> tuple[float, float, float]:
        """The least power that it can hold for this step, the nearest to the one wanted, and the greatest."""
        low, high = self.params.power_range(self.state["soc"], self.clock.hours, self.available[step])
        return low, min(max(float(wanted_kw), low), high), high

    def charge(self, step: int, flow_kw: float) -> Json:
        store, hours = self.params, self.clock.hours
        soc = store.soc_after(self.state["soc"], flow_kw, hours)
        self.state = {"soc": soc}
        last = step == self.clock.steps - 1
        shortfall = above_noise((store.soc_target - soc) * store.capacity_kwh) if last else 0.0
        return {
            "soc": soc,
            "wear_cost": store.wear_per_kwh * max(-flow_kw, 0.0) * hours,
            "storage_shortfall_kwh": shortfall,
            "penalty": shortfall * self.penalties.storage_per_kwh,
        }
