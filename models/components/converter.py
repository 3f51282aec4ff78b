"""What heat pumps and chillers share: they turn some carriers into another, at fixed ratios."""

from typing import NamedTuple

from ..common.offers import Draws
from ..common.setpoints import THERMAL_SETPOINTS, ThermalCarrier, ThermalSetpoint
from ..external.signals import FLOWS
from .component import Consumer


class Mode(NamedTuple):
    """One way in which a converter can run."""

    carrier: ThermalCarrier
    most_kw: float
    draws: Draws
    """For each kW of output."""

    @property
    def setpoint(self) -> ThermalSetpoint:
        """The set-point that asks for this mode's output."""
        return THERMAL_SETPOINTS[self.carrier]


class Converter(Consumer):
    """A unit that makes heat or cooling from other carriers, in one `Mode` at a time."""

    outputs = measurable = FLOWS

    def modes(self) -> list[Mode]:
        """At most two, of which it runs in one at a time."""
        raise NotImplementedError
