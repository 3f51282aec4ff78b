"""The thermal zones of one building over a horizon: where they start, what they may do, and their bands."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Array
from ....core.clock import HOUR_S, Window, whole_steps
from ....models.components.building.building import Building
from ....models.components.building.rc_network import ThermalNetwork
from .. import edge
from ..outlook import Outlook
from ..schedule import Reach, Schedule
from .lumping import Lumps, lump

RECOVERY_S = 3 * HOUR_S
"""A plan ends inside every band that holds this soon after it."""
ON_THE_LIMIT_K = 1e-3
ONE_WAY = "at negative prices a zone is only heated or cooled, whichever it needs next"


@dataclass(frozen=True)
class ZoneHorizon:
    """Heating and cooling have a row for each lump of zones, and a column for each step."""

    building: Building
    network: ThermalNetwork
    window: Window
    start_c: Array
    free_kw: Array
    lumps: Lumps
    heating_kw: Array
    cooling_kw: Array
    low_c: Array
    high_c: Array
    heating_draw: Array
    """Electric kW for each kW supplied to every zone of a lump."""
    cooling_draw: Array
    discomfort: Array
    """The penalty for each kelvin by which a lump ends a step outside the band."""
    tracking: Array
    """The penalty for each squared kelvin by which a lump ends each step away from the set-point."""
    edge_worth: Array
    """What each kelvin is worth by which a lump, of air or of mass, is warmer at the far edge than now."""
    caveats: list[str]

    @classmethod
    def of(cls, building: Building, outlook: Outlook) -> ZoneHorizon:
        """From the forecast weather and the measured temperatures."""
        network = building.network(outlook.hours)
        start_c = np.array(outlook.state_of(building)["temp_c"])
        free_kw = network.free_heat_kw(outlook.weather, outlook.window)
        lumps = lump(network, start_c, free_kw)
        chosen, size = lumps.first[: lumps.zones], lumps.size[: lumps.zones]
        heating_kw, cooling_kw = _capacities(building, start_c, free_kw, outlook)
        low_c, high_c = _band(building, outlook)
        available = outlook.available(building.name)
        one_way = (outlook.buy_per_kwh < 0).any() and np.minimum(network.heating_kw, network.cooling_kw).any()
        return cls(
            building=building,
            network=network,
            window=outlook.window,
            start_c=start_c,
            free_kw=free_kw,
            lumps=lumps,
            heating_kw=heating_kw[chosen] * available,
            cooling_kw=cooling_kw[chosen] * available,
            low_c=low_c,
            high_c=high_c,
            heating_draw=building.electric_kw(size, 0),
            cooling_draw=building.electric_kw(0, size),
            discomfort=size * outlook.site.penalties.discomfort_per_kh * outlook.hours,
            tracking=np.outer(size * outlook.hours, building.tracking_price(outlook.window)),
            edge_worth=_heat_worth(building, free_kw, outlook) * network.capacity[lumps.first] * lumps.size,
            caveats=[ONE_WAY] if one_way else [],
        )

    @property
    def district(self) -> bool:
        """Whether the zones draw on the site's heat or cooling."""
        return self.building.district_heating or self.building.district_cooling

    @property
    def reach(self) -> Reach:
        """From no electricity, to what the heat pumps draw at full power."""
        most_kw = np.maximum(self.heating_kw.T * self.heating_draw, self.cooling_kw.T * self.cooling_draw)
        return Reach.of(len(self.window), 0.0, most_kw.sum(axis=1))

    def _of_every_zone(self, hvac_kw: Array) -> Array:
        return hvac_kw[self.lumps.of[: self.network.zones]]

    def course(self, hvac_kw: Array) -> Array:
        """The temperatures of all lumps, air first, when each is heated or cooled so."""
        return self.network.course(self.start_c, self.free_kw, self._of_every_zone(hvac_kw))[self.lumps.first]

    def outside_band_k(self, temp_c: Array) -> tuple[Array, Array]:
        """How much too cold, and how much too warm, each lump of zones is."""
        air_c = temp_c[: self.lumps.zones]
        return np.maximum(self.low_c - air_c, 0), np.maximum(air_c - self.high_c, 0)

    def following(self, earlier: Schedule) -> Array:
        """What each lump gets under earlier set-points, with the thermostats guarding the band."""
        if np.max(self.outside_band_k(self.course(ordered_kw := self._as_ordered(earlier)))) < 1e-6:
            return ordered_kw
        network, temp_c = self.network, self.start_c
        hvac_kw = np.array(earlier.setpoints["set_hvac_kw"]).T
        for t in range(hvac_kw.shape[1]):
            free_kw = self.free_kw[:, t]
            hvac_kw[:, t] = network.thermostat(temp_c, free_kw, hvac_kw[:, t], self.low_c[t], self.high_c[t])
            temp_c = network.step(temp_c, free_kw, hvac_kw[:, t])
        return self._of_each_lump(hvac_kw)

    def _as_ordered(self, earlier: Schedule) -> Array:
        return self._of_each_lump(np.array(earlier.setpoints["set_hvac_kw"]).T)

    def _of_each_lump(self, hvac_kw: Array) -> Array:
        return np.asarray(
            np.clip(hvac_kw[self.lumps.first[: self.lumps.zones]], -self.cooling_kw, self.heating_kw)
        )

    def schedule(self, hvac_kw: Array) -> Schedule:
        """Simulates every zone. The thermostats guard the band, except where the plan chose to leave it."""
        network, hvac_kw = self.network, self._of_every_zone(hvac_kw)
        temp_c = network.course(self.start_c, self.free_kw, hvac_kw).T
        bands = self.building.band_c(self.window)
        air_c, (low_c, high_c) = temp_c[:, : network.zones], bands
        lows, highs = low_c.tolist(), high_c.tolist()
        for t in np.flatnonzero(air_c.min(axis=1) < low_c - ON_THE_LIMIT_K):
            lows[t] = np.minimum(air_c[t], low_c[t]).tolist()
        for t in np.flatnonzero(air_c.max(axis=1) > high_c + ON_THE_LIMIT_K):
            highs[t] = np.maximum(air_c[t], high_c[t]).tolist()
        setpoints = {"set_hvac_kw": hvac_kw.T.tolist(), "set_min_c": lows, "set_max_c": highs}
        return Schedule(setpoints, {"temp_c": temp_c.tolist()})


def _band(building: Building, outlook: Outlook) -> tuple[Array, Array]:
    low_c, high_c = building.band_c(outlook.window)
    site, stop = outlook.site, outlook.window.stop
    soon_low, soon_high = building.band_c(
        Window(stop - 1, min(stop + whole_steps(RECOVERY_S, site.step), site.steps))
    )
    if soon_low.max() <= soon_high.min():
        low_c[-1], high_c[-1] = soon_low.max(), soon_high.min()
    return low_c, high_c


def _heat_worth(building: Building, free_kw: Array, outlook: Outlook) -> float:
    """Of a kWh of heat that is left at the far edge. It is negative in a building that then needs cooling."""
    if not outlook.open_ended:
        return 0.0
    network, day = building.network(outlook.hours), edge.last_day(outlook)
    low_c, high_c = (limit[day].mean() for limit in building.band_c(outlook.window))
    gained_kw, loss_kw_per_k = free_kw[:, day].mean(axis=1).sum(), network.conductance.sum()
    price = edge.electricity(outlook).low
    if gained_kw < loss_kw_per_k * low_c and network.heating_kw.any():
        heat = edge.thermal(outlook, "heat").low if building.district_heating else 0.0
        return edge.DISCOUNT * (heat + price * float(building.electric_kw(1.0, 0.0)))
    if gained_kw > loss_kw_per_k * high_c and network.cooling_kw.any():
        cooling = edge.thermal(outlook, "cooling").low if building.district_cooling else 0.0
        return -edge.DISCOUNT * (cooling + price * float(building.electric_kw(0.0, 1.0)))
    return 0.0


def _capacities(building: Building, start_c: Array, free_kw: Array, outlook: Outlook) -> tuple[Array, Array]:
    """Most heating and cooling for each zone and step.

    At a negative price it would pay to heat and cool a zone in turn, only to use electricity. There a zone
    keeps to one direction: the one in which a plain thermostat would next act, or else the nearer limit.
    """
    network = building.network(outlook.hours)
    heating_kw, cooling_kw = (
        np.outer(kw, np.ones(free_kw.shape[1])) for kw in (network.heating_kw, network.cooling_kw)
    )
    paid = np.minimum(heating_kw, cooling_kw) * (outlook.buy_per_kwh < 0) > 0
    if not paid.any():
        return heating_kw, cooling_kw
    low_c, high_c = building.band_c(outlook.window)
    temp_c, need = start_c, np.zeros_like(heating_kw)
    for t in outlook.steps:
        need[:, t] = network.thermostat(temp_c, free_kw[:, t], np.zeros(network.zones), low_c[t], high_c[t])
        temp_c = network.step(temp_c, free_kw[:, t], need[:, t])
    upcoming = (low_c[-1] + high_c[-1]) / 2 - temp_c[: network.zones]
    for t in reversed(outlook.steps):
        upcoming = need[:, t] = np.where(np.abs(need[:, t]) > 1e-9, need[:, t], upcoming)
    return np.where(paid & (need <= 0), 0.0, heating_kw), np.where(paid & (need > 0), 0.0, cooling_kw)
