"""The conversion between power at the plug and stored energy, which stores and cars share."""

from typing import Any, Self

import numpy as np
from pydantic import model_validator

from ...core.record import Efficiency, NonNegative, Share
from .component import Component, Source


class LossyStorage(Component):
    charge_efficiency: Efficiency = 0.95
    """Share of the energy at the plug that is stored."""
    discharge_efficiency: Efficiency = 0.95
    """Share of the energy taken from the store that reaches the plug."""
    soc_min: Share = 0.0
    """State of charge below which it is not discharged."""
    soc_max: Share = 1.0
    """State of charge above which it is not charged."""
    wear_per_kwh: NonNegative = 0.0
    """Cost of wear for each kWh delivered at the plug."""

    @model_validator(mode="after")
    def _ordered_limits(self) -> Self:
        if self.soc_min > self.soc_max:
            raise ValueError(f"soc_min ({self.soc_min:g}) is above soc_max ({self.soc_max:g})")
        return self

    def stored_kw(self, p_kw: Any) -> Any:
        """Power into the store, for a power at the plug."""
        return np.where(p_kw > 0, p_kw * self.charge_efficiency, p_kw / self.discharge_efficiency)

    def plug_kw(self, stored_kw: Any) -> Any:
        """The inverse of `stored_kw`."""
        return np.where(
            stored_kw > 0, stored_kw / self.charge_efficiency, stored_kw * self.discharge_efficiency
        )


class Storage(LossyStorage, Source):
    """Electric storage behind an inverter."""
