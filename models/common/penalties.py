"""The prices at which targets give way."""

from ...core.record import Positive, Record


class Penalties(Record):
    """What a missed target costs. Their order is also the order in which the plant lets things give way."""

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
