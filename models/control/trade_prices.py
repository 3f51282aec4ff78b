"""The prices at which the owners of a site trade with each other."""

from ...core.record import NonNegative, Record


class Tariffs(Record):
    """What owners pay each other. A carrier with no tariff is traded at the plan's marginal price."""

    electricity_per_kwh: NonNegative | None = None
    """Price of electricity."""
    heat_per_kwh: NonNegative | None = None
    """Price of heat. Under `community`, a building that plans alone counts on buying and selling at it."""
    cooling_per_kwh: NonNegative | None = None
    """Price of cooling, likewise."""

    def of(self, carrier: str) -> float | None:
        """The price for each kWh of `electricity`, `heat` or `cooling`, if one is fixed."""
        price: float | None = getattr(self, f"{carrier}_per_kwh")
        return price
