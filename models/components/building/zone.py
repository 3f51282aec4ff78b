"""One thermal zone, and the envelope that a building's zones share."""

from typing import Annotated

from ....core.record import Celsius, NonNegative, Positive, Record, Share
from ....core.series import ZERO, Series, SeriesOf
from ...common.weather import Azimuth, Tilt

OUTER_SURFACE_M2_K_PER_W = 0.04


class Envelope(Record):
    """What a building's outer walls, roof and windows are made of."""

    wall_u_w_per_m2_k: NonNegative = 0.35
    """Thermal transmittance of outer walls and the roof."""
    window_u_w_per_m2_k: NonNegative = 1.4
    """Thermal transmittance of windows."""
    wall_absorptance: Share = 0.6
    """Share of the sun that outer walls absorb."""
    window_solar_gain: Share = 0.4
    """Share of the sun that passes the windows: transmittance times shading coefficient."""


class Facade(Record):
    """An outer surface of a zone."""

    azimuth_deg: Azimuth = 180.0
    """Direction that it faces, clockwise from north."""
    tilt_deg: Tilt = 90.0
    """90 for a wall, 0 for a flat roof."""
    wall_m2: NonNegative = 0.0
    """Opaque area."""
    window_m2: NonNegative = 0.0
    """Glazed area."""
    solar_m2: NonNegative = 0.0
    """Further area that lets in all of the sun and conducts no heat, as `identify` fits it."""

    def ua_kw_per_k(self, envelope: Envelope) -> float:
        """The conductance of its wall and its windows to the outside air."""
        return (
            self.wall_m2 * envelope.wall_u_w_per_m2_k + self.window_m2 * envelope.window_u_w_per_m2_k
        ) / 1000

    def aperture_m2(self, envelope: Envelope) -> float:
        """The area whose sunshine ends up inside: through the windows, and conducted by the warmed wall."""
        conducted = envelope.wall_absorptance * OUTER_SURFACE_M2_K_PER_W * envelope.wall_u_w_per_m2_k
        return self.wall_m2 * conducted + self.window_m2 * envelope.window_solar_gain + self.solar_m2


class Mass(Record):
    """The structure of a zone, which exchanges heat with its air."""

    capacity_kwh_per_k: Positive
    """Heat capacity."""
    ua_kw_per_k: Positive
    """Conductance to the zone's air."""
    outside_kw_per_k: NonNegative = 0.0
    """Conductance to the outside air."""
    ground_kw_per_k: NonNegative = 0.0
    """Conductance to the ground."""
    ground_c: Celsius = 10.0
    """Temperature of the ground."""
    start_c: Celsius | None = None
    """Temperature when the run starts. By default that of the air."""


class Zone(Record):
    """A room, or several that share one temperature."""

    capacity_kwh_per_k: Positive
    """Heat capacity of the air and whatever follows its temperature."""
    ua_kw_per_k: NonNegative = 0.0
    """Conductance to the outside air, ventilation included, on top of that of `facades`."""
    facades: tuple[Facade, ...] = ()
    """Its outer walls, windows and roof."""
    walls_kw_per_k: dict[str, Positive] = {}  # noqa: RUF012
    """Conductance to other zones, by their names. Give each wall on one of its sides."""
    mass: Mass | None = None
    """Its structure, as a second store of heat."""
    gains_kw: Annotated[Series, SeriesOf("kW")] = ZERO
    """Heat released in the zone, on top of that of occupants, appliances and the sun."""
    occupants: NonNegative = 0.0
    """People at an occupancy of 1."""
    appliances_kw: NonNegative = 0.0
    """Electric load at an occupancy of 1, all of which becomes heat in the zone."""
    cooling_kw: NonNegative = 0.0
    """Most heat that can be removed."""
    heating_kw: NonNegative = 0.0
    """Most heat that can be supplied."""
    start_c: Celsius | None = None
    """Temperature when the run starts. By default the middle of `comfort_c`."""
