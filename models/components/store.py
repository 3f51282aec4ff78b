"""A store of any carrier: dE/dt = stored power − self-discharge, integrated exactly over each step."""

from math import expm1, log1p
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...core.links import Json
from ...core.record import NonNegative, Number, Positive, Share
from .storage import LossyStorage

STORE_OUTPUTS = ("soc", "wear_cost", "storage_shortfall_kwh", "penalty")


class Store(LossyStorage):
    capacity_kwh: Positive
    """Energy stored at a state of charge of 1."""
    power_kw: NonNegative
    """Limit at the plug, in both directions."""
    soc_start: Share = 0.5
    """State of charge when the run starts. It may lie outside the limits."""
    soc_end: Share | None = None
    """Target at the end of the run and of each horizon. By default `soc_start`, at most `soc_max`."""
    self_discharge_per_h: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """Share of the stored energy lost in an hour."""

    @model_validator(mode="after")
    def _reachable_end(self) -> Self:
        if self.soc_end is not None and self.soc_end > self.soc_max:
            raise ValueError(f"soc_end ({self.soc_end:g}) is above soc_max ({self.soc_max:g})")
        return self

    @property
    def soc_target(self) -> float:
        return min(self.soc_start, self.soc_max) if self.soc_end is None else self.soc_end

    def initial_state(self) -> Json:
        return {"soc": self.soc_start}

    def dynamics(self, hours: float) -> tuple[float, float]:
        """`kept` and `gain` in: soc' = kept × soc + gain × stored_kw."""
        rate = -log1p(-self.self_discharge_per_h)
        lost = -expm1(-rate * hours)
        return 1 - lost, (lost / rate if rate else hours) / self.capacity_kwh

    def soc_after(self, soc: float, p_kw: float, hours: float) -> float:
        kept, gain = self.dynamics(hours)
        return kept * soc + gain * float(self.stored_kw(p_kw))

    def power_to(self, soc: float, goal: float, hours: float, available: float = 1.0) -> float:
        """The power within the rating that comes closest to a state of charge in one step."""
        kept, gain = self.dynamics(hours)
        most_kw = self.power_kw * available
        return float(np.clip(self.plug_kw((goal - kept * soc) / gain), -most_kw, most_kw))

    def power_range(self, soc: float, hours: float, available: float = 1.0) -> tuple[float, float]:
        """Least and greatest power that it can hold for a whole step."""
        low, high = (self.power_to(soc, limit, hours, available) for limit in (self.soc_min, self.soc_max))
        return min(low, 0.0), max(high, 0.0)
