"""Zones generated from a floor plan: rows of rectangular rooms, repeated on every floor."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ....core.record import Celsius, Count, NonNegative, Positive, Record, Share
from ...common.weather import Azimuth
from .zone import Facade, Mass, Zone

AIR_KWH_PER_M3_K = 1.2 / 3600


class FloorPlan(Record):
    """One floor. Floors exchange no heat with each other or the ground, and the top one has a flat roof."""

    rows: Annotated[tuple[Annotated[Count, Field(ge=1)], ...], Field(min_length=1)]
    """Zones in each row, from the front of the building to its back. Rows start at the left edge."""
    width_m: Positive
    """Side of a zone along its row."""
    depth_m: Positive
    """Its other side."""
    height_m: Positive = 3.0
    """Height of a floor."""
    azimuth_deg: Azimuth = 180.0
    """Direction that the front faces, clockwise from north."""
    window_share: Share = 0.3
    """Glazed share of the outer walls."""
    inner_wall_u_w_per_m2_k: NonNegative = 2.0
    """Thermal transmittance of the walls between zones."""
    air_changes_per_h: NonNegative = 0.5
    """Outside air that ventilation and leaks bring in."""
    furniture_wh_per_m2_k: NonNegative = 3.0
    """Heat capacity that follows the air's temperature, for each m² of floor."""
    mass_wh_per_m2_k: NonNegative = 0.0
    """Heat capacity of the structure; about 45 for a medium-weight building. 0 leaves it out."""
    mass_u_w_per_m2_k: Positive = 9.0
    """Conductance between the structure and the air, for each m² of floor."""
    occupants_per_m2: NonNegative = 0.0
    """People at an occupancy of 1."""
    appliances_w_per_m2: NonNegative = 0.0
    """Electric load at an occupancy of 1."""
    cooling_w_per_m2: NonNegative = 0.0
    """Most heat that can be removed."""
    heating_w_per_m2: NonNegative = 0.0
    """Most heat that can be supplied."""
    start_c: Celsius | None = None
    """Temperature when the run starts. By default the middle of `comfort_c`."""

    @model_validator(mode="after")
    def _gives_zones(self) -> Self:
        """Each key may be valid, and a product of them too large for a zone."""
        self._zone(0, 0, 0, roof=True)
        return self

    def zones(self, floors: int) -> dict[str, Zone]:
        """Every zone of the building, named `f<floor>-r<row>-z<place>`."""
        places = [(row, place) for row, count in enumerate(self.rows) for place in range(count)]
        zones = {}
        for floor in range(floors):
            for row, place in places:
                zones[_name(floor, row, place)] = self._zone(floor, row, place, roof=floor == floors - 1)
        return zones

    def _zone(self, floor: int, row: int, place: int, roof: bool) -> Zone:
        area = self.width_m * self.depth_m
        air = area * self.height_m * AIR_KWH_PER_M3_K
        facades = [Facade(tilt_deg=0, wall_m2=area)] if roof else []
        walls = {}
        # The front, the left side as seen from outside, the back and the right side.
        for turn, (rows, places) in enumerate([(-1, 0), (0, -1), (1, 0), (0, 1)]):
            side_m2 = (self.width_m if rows else self.depth_m) * self.height_m
            other = (row + rows, place + places)
            if not (0 <= other[0] < len(self.rows) and 0 <= other[1] < self.rows[other[0]]):
                glazed = side_m2 * self.window_share
                azimuth = (self.azimuth_deg + 90 * turn) % 360
                facades.append(Facade(azimuth_deg=azimuth, wall_m2=side_m2 - glazed, window_m2=glazed))
            elif other > (row, place) and self.inner_wall_u_w_per_m2_k:
                walls[_name(floor, *other)] = side_m2 * self.inner_wall_u_w_per_m2_k / 1000
        kilo = area / 1000
        mass = None
        if self.mass_wh_per_m2_k:
            mass = Mass(
                capacity_kwh_per_k=kilo * self.mass_wh_per_m2_k, ua_kw_per_k=kilo * self.mass_u_w_per_m2_k
            )
        return Zone(
            capacity_kwh_per_k=air + kilo * self.furniture_wh_per_m2_k,
            ua_kw_per_k=air * self.air_changes_per_h,
            facades=tuple(facades),
            walls_kw_per_k=walls,
            mass=mass,
            occupants=area * self.occupants_per_m2,
            appliances_kw=kilo * self.appliances_w_per_m2,
            cooling_kw=kilo * self.cooling_w_per_m2,
            heating_kw=kilo * self.heating_w_per_m2,
            start_c=self.start_c,
        )


def _name(floor: int, row: int, place: int) -> str:
    return f"f{floor + 1}-r{row + 1}-z{place + 1}"
