"""A building: thermal zones with heat pumps, comfort bands, and critical and shiftable electric load.

Each zone's air has a temperature T in °C and a heat capacity C in kWh/K. With conductances in kW/K,

    C dT/dt = UA (T_out − T) + Σ U_j (T_j − T) + sun + gains + hvac    in kW,

where j runs over the neighbouring zones and the zone's mass. `rc_network` steps all zones together, exactly.
Over a step of h hours, with hvac = heating − cooling and sums over the zones,

    p_kw = Σ heating / heating_cop + Σ cooling / cop + load_kw + appliances × occupancy + shift − unserved,
    discomfort_kh = Σ max(low − T, T − high, 0) × h,
    penalty on comfort = discomfort_per_kh × discomfort_kh + tracking_per_k2h × Σ (T − set_point_c)² × h.

Source: the mega-buildings paper, equations 1 to 27 (docs/papers/multi-agent.md), with a node for the mass
added. The squared term is that of Dao and others (Sustainable Cities and Society 48, 2019).
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, ClassVar, Self, TypedDict

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ....core.arrays import Array, Floats
from ....core.clock import Window
from ....core.errors import suggest
from ....core.record import Celsius, Count, NonNegative, Positive
from ....core.series import ONE, ZERO, PowerSeries, ShareSeries
from ...common.weather import SUN
from ...external.signals import FLOWS, Signals
from ..component import Consumer
from .appliances import Appliance, electric_kw_per_occupant, heat_kw_per_occupant
from .floor_plan import FloorPlan
from .load_shifting import FIXED, Shiftable
from .zone import Envelope, Zone

if TYPE_CHECKING:
    from .rc_network import ThermalNetwork

MAX_ZONES = 100_000


def _ordered(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] > band[1]:
        raise ValueError(f"expected [lowest, highest], got [{band[0]:g}, {band[1]:g}]")
    return band


Band = Annotated[tuple[Celsius, Celsius], AfterValidator(_ordered)]


class BuildingState(TypedDict):
    """What a building carries from one step to the next."""

    temp_c: list[float]
    """The air of each zone, and then the mass of each zone that has one."""
    owed_kwh: float
    """Shiftable energy that was put off. It is negative when it was run early."""


class Building(Consumer):
    """A building, with its zones listed in `zones` or generated from `floors` and `floor_plan`."""

    setpoints = ("set_hvac_kw", "set_min_c", "set_max_c", "set_shift_kw", "set_shed_kw")
    outputs = (
        *("p_kw", "heat_kw", "cooling_kw", "hvac_kw", "shift_kw", "unserved_kw"),
        *("temp_c", "temp_min_c", "temp_max_c", "discomfort_kh", "penalty"),
    )
    measurable = (*FLOWS, "hvac_kw", "temp_c")
    uncertain: ClassVar[dict[str, str]] = {"load_kw": "load"}
    agents = ("ThermalAgent", "ElectricalAgent")

    zones: dict[str, Zone] | None = None
    """The zones, by name."""
    floors: Annotated[Count, Field(ge=1)] = 1
    """Number of floors that have the `floor_plan`."""
    floor_plan: FloorPlan | None = None
    """The layout from which zones are generated."""
    envelope: Envelope = Envelope()
    """Outer walls, roof and windows."""
    cop: Positive = 3.0
    """Heat removed for each kWh of electricity."""
    heating_cop: Positive | None = None
    """Heat supplied for each kWh of electricity. By default `cop`."""
    district_heating: bool = False
    """Whether the zones are heated from the site's heat, in place of the building's heat pumps."""
    district_cooling: bool = False
    """Whether they are cooled from the site's cooling."""
    occupancy: ShareSeries = ONE
    """Share of the occupants who are in, and of the appliances that are on."""
    occupant_w: NonNegative = 100.0
    """Heat that one person gives off."""
    appliances: dict[str, Appliance] = {}  # noqa: RUF012
    """The devices of each occupant, by name. They add to the zones' `appliances_kw`."""
    comfort_c: Band = (20.0, 26.0)
    """Band of temperatures while `occupancy` is above zero."""
    setback_c: Band | None = None
    """Band while the building is empty. By default 4 K wider on both sides."""
    set_point_c: Celsius | None = None
    """The temperature that occupants like best. By default any in the band is as good."""
    tracking_per_k2h: NonNegative = 0.0
    """Their weight between comfort and money: the penalty for each zone, hour and squared kelvin from it."""
    hvac_levels: Annotated[Count, Field(ge=1)] | None = None
    """Heat pumps switch in this many equal stages, and keep a set-point as their mean over time."""
    load_kw: PowerSeries = ZERO
    """Electric load on top of the zones' appliances and the heat pumps. It heats no zone."""
    shiftable: Shiftable = FIXED
    """The part of the electric load that is not critical. By default none."""

    @model_validator(mode="after")
    def _has_zones(self) -> Self:
        if bool(self.zones) == (self.floor_plan is not None) or (self.zones and self.floors > 1):
            raise ValueError("give either zones, or floors and a floor_plan")
        if self.floor_plan and self.floors * sum(self.floor_plan.rows) > MAX_ZONES:
            raise ValueError(f"a building may have at most {MAX_ZONES:,} zones")
        listed = self.zones or {}
        for name, zone in listed.items():
            for other in zone.walls_kw_per_k:
                if other == name:
                    raise ValueError(f"zone {name!r} has a wall to itself")
                if other not in listed:
                    raise ValueError(
                        f"zone {name!r} has a wall to an unknown {other!r}; {suggest(other, listed)}"
                    )
                if name in listed[other].walls_kw_per_k:
                    raise ValueError(f"the wall between {name!r} and {other!r} is given twice; keep one")
        return self

    @model_validator(mode="after")
    def _has_set_point(self) -> Self:
        if self.tracking_per_k2h and self.set_point_c is None:
            raise ValueError("tracking_per_k2h needs a set_point_c")
        if self.set_point_c is not None and not self.comfort_c[0] <= self.set_point_c <= self.comfort_c[1]:
            raise ValueError(f"set_point_c ({self.set_point_c:g}) lies outside comfort_c")
        return self

    @cached_property
    def all_zones(self) -> dict[str, Zone]:
        """Every zone, listed or generated."""
        return self.floor_plan.zones(self.floors) if self.floor_plan else self.zones or {}

    @cached_property
    def appliances_kw(self) -> float:
        """The electric load of all zones' appliances at an occupancy of 1."""
        each_kw = electric_kw_per_occupant(self.appliances)
        return sum(zone.appliances_kw + zone.occupants * each_kw for zone in self.all_zones.values())

    @property
    def most_kw_per_k(self) -> float:
        """The most power that it buys in order to hold one zone a kelvin further from the outside air."""
        heating_cop = 1.0 if self.district_heating else self.heating_cop or self.cop
        most = 0.0
        for zone in self.all_zones.values():
            loss_kw_per_k = zone.ua_kw_per_k + sum(
                facade.ua_kw_per_k(self.envelope) for facade in zone.facades
            )
            cops = [cop for cop, kw in ((heating_cop, zone.heating_kw), (self.cop, zone.cooling_kw)) if kw]
            most = max(most, loss_kw_per_k / min(cops, default=np.inf))
        return most

    def network(self, hours: float) -> ThermalNetwork:
        """Its zones as a thermal network, stepped by this many hours."""
        from .rc_network import ThermalNetwork

        if hours not in self._networks:
            each_kw = self.occupant_w / 1000 + heat_kw_per_occupant(self.appliances)
            self._networks[hours] = ThermalNetwork(
                self.all_zones, self.envelope, self.occupancy, each_kw, hours
            )
        return self._networks[hours]

    @cached_property
    def _networks(self) -> dict[float, ThermalNetwork]:
        return {}

    def weather_needs(self) -> tuple[str, ...]:
        """The outside temperature, and the sun if any zone has a facade."""
        sunlit = self.floor_plan is not None or any(zone.facades for zone in self.all_zones.values())
        return ("temp_air_c", *SUN) if sunlit else ("temp_air_c",)

    def signals(self) -> Signals:
        """Those of any component. Temperatures, heat and bands also exist for each zone."""
        return replace(super().signals(), zones=tuple(self.all_zones))

    def initial_state(self) -> BuildingState:
        """Each node at its `start_c`, or by default in the middle of the comfort band."""
        air = [sum(self.comfort_c) / 2 if z.start_c is None else z.start_c for z in self.all_zones.values()]
        mass = [
            air_c if zone.mass.start_c is None else zone.mass.start_c
            for zone, air_c in zip(self.all_zones.values(), air, strict=True)
            if zone.mass
        ]
        return {"temp_c": air + mass, "owed_kwh": 0.0}

    @property
    def _empty_c(self) -> tuple[float, float]:
        return self.setback_c or (self.comfort_c[0] - 4, self.comfort_c[1] + 4)

    def band_c(self, window: Window) -> tuple[Array, Array]:
        """Lowest and highest temperature allowed at the end of each step."""
        (low, high), (empty_low, empty_high) = self.comfort_c, self._empty_c
        occupied = self.occupancy.over(window) > 0
        return np.where(occupied, low, empty_low), np.where(occupied, high, empty_high)

    def tracking_price(self, window: Window) -> Array:
        """The penalty for an hour that a zone is 1 K from the set-point. It is zero in an empty building."""
        if not self.tracking_per_k2h:
            return np.zeros(len(window))
        return np.where(self.occupancy.over(window) > 0, self.tracking_per_k2h, 0.0)

    def comfort(self, air_c: Array, window: Window, hours: float, per_kh: float) -> tuple[float, float]:
        """The K h outside the band, and the penalty on comfort, in one step that ends at `air_c`."""
        occupied = self.occupancy.at(window.first) > 0
        low_c, high_c = self.comfort_c if occupied else self._empty_c
        outside_k = np.maximum(low_c - air_c, air_c - high_c)
        discomfort_kh, tracking = float(outside_k @ (outside_k > 1e-5)) * hours, 0.0
        if occupied and self.tracking_per_k2h:
            off_k = air_c - (self.set_point_c or 0.0)
            tracking = float(self.tracking_per_k2h * (off_k @ off_k)) * hours
        return discomfort_kh, discomfort_kh * per_kh + tracking

    def demand_kw(self, load_kw: Array, window: Window) -> Array:
        """Electric load before shifting and without the heat pumps."""
        return load_kw + self.appliances_kw * self.occupancy.over(window)

    def electric_kw(self, heating_kw: Floats, cooling_kw: Floats) -> Array:
        """What the heat pumps draw in order to supply and remove this much heat."""
        heating_kw = heating_kw * (not self.district_heating)
        cooling_kw = cooling_kw * (not self.district_cooling)
        return np.asarray(heating_kw / (self.heating_cop or self.cop) + cooling_kw / self.cop)

    def district_kw(self, hvac_kw: Array) -> tuple[float, float]:
        """The heat and the cooling that the zones take from the site in one step."""
        if not (self.district_heating or self.district_cooling):
            return 0.0, 0.0
        heating_kw, cooling_kw = np.maximum([hvac_kw, -hvac_kw], 0).sum(axis=1).tolist()
        return heating_kw * self.district_heating, cooling_kw * self.district_cooling

    def hvac_draw_kw(self, hvac_kw: Array) -> Array:
        """`electric_kw` for the zones along the first axis, each heated (positive) or cooled (negative)."""
        if hvac_kw.shape == (1,):  # NumPy takes ten times as long for a house's one zone
            return self.electric_kw(max(hvac_kw.item(), 0.0), max(-hvac_kw.item(), 0.0))
        return self.electric_kw(np.maximum(hvac_kw, 0).sum(axis=0), np.maximum(-hvac_kw, 0).sum(axis=0))
