"""The prices at which targets give way."""

from math import ceil, log10
from typing import Self

from ...core.record import GREATEST, Positive, Record

HEADROOM = 1.25
"""A target must also outweigh the losses on the way into a store."""


class Penalties(Record):
    """What a missed target costs. Their order is also the order in which the plant lets things give way.

    The defaults suit prices below 1 a kWh. From there on they are multiplied by the least power of ten that
    lies a quarter above the dearest price, so that they hold in any currency."""

    storage_per_kwh: Positive = 1.0
    """Energy that a battery or a thermal store lacks of `soc_end`."""
    ev_per_kwh: Positive = 3.0
    """Energy that a car lacks of its target."""
    shed_per_kwh: Positive = 10.0
    """Demand for electricity, heat or cooling that is not served."""
    critical_per_kwh: Positive = 100.0
    """A building's critical load that is not served."""
    discomfort_per_kh: Positive = 5.0
    """One zone, one kelvin outside its band, for one hour."""

    def above(self, dearest_per_kwh: float) -> Self:
        """With those that were not given raised to suit this price."""
        if dearest_per_kwh < 1:
            return self
        factor = 10.0 ** ceil(log10(HEADROOM * dearest_per_kwh))
        raised = {
            key: min(factor * price, GREATEST / 10) for key, price in self if key not in self.model_fields_set
        }
        return self.model_copy(update=raised)
