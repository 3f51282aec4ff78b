"""A boiler, which covers the heat demand that CHP units leave."""

from ...core.record import NonNegative
from .component import Component


class Boiler(Component):
    """A fuelled boiler. It leaves its set-point to keep the heat balance, cheapest boiler first."""

    setpoints = ("set_heat_kw",)
    outputs = ("heat_kw", "fuel_cost", "co2_kg")

    heat_max_kw: NonNegative
    """Greatest heat output."""
    cost_per_kwh: NonNegative
    """Cost of each kWh of heat."""
    co2_kg_per_kwh: NonNegative = 0.0
    """Emissions for each kWh of heat."""
