"""What the components' rules share under `baseline`."""

from dataclasses import dataclass

from ...core.arrays import Array
from ...models.common.offers import Draws
from ...models.common.setpoints import ThermalCarrier


@dataclass
class Tally:
    """The baseline's running account of this step, as the components take their turns."""

    p_kw: float = 0.0
    heat_kw: float = 0.0
    cooling_kw: float = 0.0
    formed: bool = False
    """Whether something that can hold up an island is running."""
    later_surplus_kw: Array | None = None
    """The expected surplus of PV and wind in each step of the next 24 hours, if the site has either."""
    threshold_kw: float | None = None
    """Under `peak-shaving`, the import that batteries hold."""

    def add(self, draws: Draws, kw: float = 1.0) -> None:
        """Count `kw` times these draws."""
        self.p_kw += kw * draws.p_kw
        self.heat_kw += kw * draws.heat_kw
        self.cooling_kw += kw * draws.cooling_kw

    def of(self, carrier: ThermalCarrier) -> float:
        """The demand for heat or for cooling that is not covered yet."""
        return self.heat_kw if carrier == "heat" else self.cooling_kw
