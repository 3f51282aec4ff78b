"""What each occupant of a building switches on."""

from collections.abc import Mapping

from ....core.record import NonNegative, Record


class Appliance(Record):
    """One kind of device, which runs while its user is in."""

    electric_w: NonNegative
    """What one of them draws."""
    heat_w: NonNegative | None = None
    """The heat that it releases in the zone. By default `electric_w`."""
    per_occupant: NonNegative = 1.0
    """How many there are for each person."""


def electric_kw_per_occupant(table: Mapping[str, Appliance]) -> float:
    """What the devices of one person draw."""
    return sum(row.per_occupant * row.electric_w for row in table.values()) / 1000


def heat_kw_per_occupant(table: Mapping[str, Appliance]) -> float:
    """The heat that the devices of one person release."""
    watts = (
        row.per_occupant * (row.electric_w if row.heat_w is None else row.heat_w) for row in table.values()
    )
    return sum(watts) / 1000
