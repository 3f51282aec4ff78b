"""What heat pumps and chillers share: they turn some carriers into another, at fixed ratios."""

from typing import NamedTuple

from ..common.offers import Draws
from .component import Consumer


class Mode(NamedTuple):
    """One way in which a converter can run."""

    carrier: str
    most_kw: float
    draws: Draws
    """For each kW of output."""

    @property
    def setpoint(self) -> str:
        return f"set_{self.carrier}_kw"


class Converter(Consumer):
    outputs = ("p_kw", "heat_kw", "cooling_kw")

    def modes(self) -> list[Mode]:
        """At most two, of which it runs in one at a time."""
        raise NotImplementedError
