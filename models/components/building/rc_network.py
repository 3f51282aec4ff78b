"""A building's zones as one RC network of heat capacities C in kWh/K and conductances K in kW/K.

    C dT/dt = −K T + heat

T in °C holds the air of every zone, then the mass of those that have one. K has the walls between nodes, and
on its diagonal also the conductances to the outside and the ground. `heat` is what is held constant over a
step: those conductances times their temperatures, sun, gains, heating and cooling. One step is then exactly

    T' = A T + B heat,   A = exp(−C⁻¹ K h),   B = ∫ exp(−C⁻¹ K s) C⁻¹ ds.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from ....core.arrays import Array, Floats, Sparse
from ....core.clock import Window
from ....core.series import Series
from ...common.weather import Conditions, on_plane
from .zone import Envelope, Zone


class ThermalNetwork:
    """The matrices of a building's zones for one length of step, and its ideal thermostats."""

    def __init__(
        self, by_name: Mapping[str, Zone], envelope: Envelope, occupancy: Series, each_kw: float, hours: float
    ) -> None:
        """`each_kw` is the heat of one occupant and their appliances, and `hours` the length of a step."""
        zones = list(by_name.values())
        self._occupancy = occupancy
        self.zones = len(zones)
        self.cooling_kw = np.array([zone.cooling_kw for zone in zones])
        self.heating_kw = np.array([zone.heating_kw for zone in zones])
        self.mass_of = np.array([n for n, zone in enumerate(zones) if zone.mass], dtype=int)
        """The zone to which each node after the air nodes belongs."""
        self.capacity = np.array(
            [zone.capacity_kwh_per_k for zone in zones] + [z.mass.capacity_kwh_per_k for z in zones if z.mass]
        )
        masses = [zone.mass for zone in zones if zone.mass]
        self._outside = np.array(
            [z.ua_kw_per_k + sum(f.ua_kw_per_k(envelope) for f in z.facades) for z in zones]
            + [mass.outside_kw_per_k for mass in masses]
        )
        self._ground = np.array([0.0] * self.zones + [mass.ground_kw_per_k for mass in masses])
        self._from_ground_kw = self._ground * ([0.0] * self.zones + [mass.ground_c for mass in masses])
        self._in_use_kw = np.array([z.occupants * each_kw + z.appliances_kw for z in zones])
        self._gains = [(n, zone.gains_kw) for n, zone in enumerate(zones) if zone.gains_kw.values.any()]
        self._planes, self._aperture_m2 = _apertures(zones, envelope)
        self.conductance = self._conductance(by_name)
        self.a, self.b, self.b_inverse = _discretise(self.capacity, self.conductance, hours)
        self.response = self.b[: self.zones, : self.zones]
        """Kelvin by which each zone's air ends a step warmer for each kW supplied to each zone."""

    def _conductance(self, zones: Mapping[str, Zone]) -> Sparse:
        size = len(self.capacity)
        index = {name: n for n, name in enumerate(zones)}
        links = [
            (index[a], index[b], ua) for a, zone in zones.items() for b, ua in zone.walls_kw_per_k.items()
        ]
        masses = [zone.mass for zone in zones.values() if zone.mass]
        links += [(int(self.mass_of[n]), self.zones + n, mass.ua_kw_per_k) for n, mass in enumerate(masses)]
        ends = np.array(links).reshape(-1, 3)
        walls = sparse.coo_array((ends[:, 2], (ends[:, 0].astype(int), ends[:, 1].astype(int))), (size, size))
        walls = walls + walls.T
        return (sparse.diags_array(walls.sum(axis=1) + self._outside + self._ground) - walls).tocsr()

    def free_heat_kw(self, weather: Conditions, window: Window) -> Array:
        """`heat` without heating and cooling, for each node and step."""
        heat = np.zeros((len(self.capacity), len(window)))
        heat += np.outer(self._outside, weather["temp_air_c"]) + self._from_ground_kw[:, None]
        air = heat[: self.zones]
        air += np.outer(self._in_use_kw, self._occupancy.over(window))
        if len(self._planes):
            air += self._aperture_m2 @ on_plane(weather, self._planes[:, :1], self._planes[:, 1:]) / 1000
        for zone, gains in self._gains:
            air[zone] += gains.over(window)
        return heat

    def step(self, temp_c: Array, free_heat_kw: Array, hvac_kw: Array) -> Array:
        """All temperatures one step later. `hvac_kw` heats each zone's air, or cools it where negative."""
        heat = free_heat_kw.copy()
        heat[: self.zones] += hvac_kw
        return np.asarray(self.a @ temp_c + self.b @ heat)

    def course(self, temp_c: Array, free_heat_kw: Array, hvac_kw: Array) -> Array:
        """`step` over several steps, each a column."""
        temps = np.empty_like(free_heat_kw)
        for t in range(temps.shape[1]):
            temp_c = temps[:, t] = self.step(temp_c, free_heat_kw[:, t], hvac_kw[:, t])
        return temps

    def thermostat(
        self, temp_c: Array, free_heat_kw: Array, wanted_kw: Array, low_c: Floats, high_c: Floats
    ) -> Array:
        """`wanted_kw`, changed no more than it takes to end the step between two temperatures, if it can."""
        drift_c = self.step(temp_c, free_heat_kw, np.zeros(self.zones))[: self.zones]
        # Dividing by the row sums, not the diagonal, keeps this convergent for tightly coupled zones.
        gain = self.response.sum(axis=1)
        wanted_kw = np.clip(wanted_kw, -self.cooling_kw, self.heating_kw)
        hvac_kw = wanted_kw
        for _ in range(500):
            end_c = drift_c + self.response @ hvac_kw
            held = np.clip(wanted_kw, hvac_kw + (low_c - end_c) / gain, hvac_kw + (high_c - end_c) / gain)
            previous, hvac_kw = hvac_kw, np.clip(held, -self.cooling_kw, self.heating_kw)
            if np.abs((hvac_kw - previous) * gain).max() < 1e-10:
                break
        return hvac_kw


def _apertures(zones: Sequence[Zone], envelope: Envelope) -> tuple[Array, Array]:
    """The distinct (tilt, azimuth) of the facades, and each zone's aperture towards each."""
    planes = sorted({(f.tilt_deg, f.azimuth_deg) for zone in zones for f in zone.facades})
    aperture = np.zeros((len(zones), len(planes)))
    for n, zone in enumerate(zones):
        for facade in zone.facades:
            aperture[n, planes.index((facade.tilt_deg, facade.azimuth_deg))] += facade.aperture_m2(envelope)
    return np.array(planes), aperture


def _discretise(capacity: Array, conductance: Sparse, hours: float) -> list[Sparse]:
    """A, B and B⁻¹, one connected part at a time, from the modes of the symmetric C^-½ K C^-½."""
    _, part_of = connected_components(conductance, directed=False)
    order = np.argsort(part_of, kind="stable")
    sorted_conductance = conductance[order][:, order]
    edges = np.concatenate([[0], np.cumsum(np.bincount(part_of))])
    blocks = []
    for first, stop in pairwise(edges):
        root = np.sqrt(capacity[order[first:stop]])
        scale = np.outer(root, root)
        rates, modes = linalg.eigh(sorted_conductance[first:stop, first:stop].toarray() / scale)
        decay = np.maximum(rates * hours, 1e-300)
        integral = -hours * np.expm1(-decay) / decay
        a = (modes * np.exp(-decay)) @ modes.T * np.outer(1 / root, root)
        blocks.append((a, (modes * integral) @ modes.T / scale, (modes / integral) @ modes.T * scale))
    back = np.argsort(order)
    return [
        sparse.csr_array(sparse.block_diag([_without_noise(m) for m in matrices]))[back][:, back]
        for matrices in zip(*blocks, strict=True)
    ]


def _without_noise(matrix: Array) -> Sparse:
    return sparse.coo_array(np.where(np.abs(matrix) > 1e-14 * np.abs(matrix).max(), matrix, 0.0))
