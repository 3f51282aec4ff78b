"""A building's zones as one RC network of heat capacities C in kWh/K and conductances K in kW/K.

    C dT/dt = −K T + heat

T in °C holds the air of every zone, then the mass of those that have one. K has the walls between nodes, and
on its diagonal also the conductances to the outside and the ground. `heat` is what is held constant over a
step: those conductances times their temperatures, sun, gains, heating and cooling. One step is then exactly

    T' = A T + B heat,   A = exp(−C⁻¹ K h),   B = ∫ exp(−C⁻¹ K s) C⁻¹ ds.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from ....core.arrays import Array, Floats, Indices, Sparse, clipped
from ....core.clock import Window
from ....core.series import Series
from ...common.weather import Conditions, on_plane
from .zone import Envelope, Zone

MOST_DENSE = 100
"""Up to this many nodes, a product with a dense matrix is faster than one with a sparse matrix."""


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
        self._is_used = bool(self._in_use_kw.any())
        self._gains = [(n, zone.gains_kw) for n, zone in enumerate(zones) if zone.gains_kw.values.any()]
        self._planes, self._aperture_m2 = _apertures(zones, envelope)
        self.conductance = self._conductance(by_name)
        self.a, self.b, self.b_inverse = _discretise(self.capacity, self.conductance, hours)
        self.response = self.b[: self.zones, : self.zones]
        """Kelvin by which each zone's air ends a step warmer for each kW supplied to each zone."""
        self._a, self._b, self._response = (
            matrix.toarray() if len(self.capacity) <= MOST_DENSE else matrix
            for matrix in (self.a, self.b, self.response)
        )
        # With the row sums, and not the diagonal, the thermostats converge even for tightly coupled zones.
        self._gain = self._response @ np.ones(self.zones)
        self._is_coupled = self.response.nnz > self.zones
        self._least_kw = -self.cooling_kw

    def _conductance(self, zones: Mapping[str, Zone]) -> Sparse:
        size = len(self.capacity)
        index = {name: n for n, name in enumerate(zones)}
        links = [
            (index[a], index[b], ua) for a, zone in zones.items() for b, ua in zone.walls_kw_per_k.items()
        ]
        masses = [zone.mass for zone in zones.values() if zone.mass]
        links += [(int(self.mass_of[n]), self.zones + n, mass.ua_kw_per_k) for n, mass in enumerate(masses)]
        ends = np.array(links).reshape(-1, 3)
        one, other, ua = ends[:, 0].astype(int), ends[:, 1].astype(int), ends[:, 2]
        nodes, walls = np.arange(size), np.bincount(one, ua, size) + np.bincount(other, ua, size)
        values = np.concatenate([-ua, -ua, walls + self._outside + self._ground])
        return _sparse(values, np.concatenate([one, other, nodes]), np.concatenate([other, one, nodes]), size)

    def free_heat_kw(self, weather: Conditions, window: Window) -> Array:
        """`heat` without heating and cooling, for each node and step."""
        heat = np.empty((len(self.capacity), len(window)))
        np.add(self._outside[:, None] * weather["temp_air_c"], self._from_ground_kw[:, None], out=heat)
        air = heat[: self.zones]
        if self._is_used:
            air += self._in_use_kw[:, None] * self._occupancy.over(window)
        if len(self._planes):
            air += self._aperture_m2 @ on_plane(weather, self._planes[:, :1], self._planes[:, 1:]) / 1000
        for zone, gains in self._gains:
            air[zone] += gains.over(window)
        return heat

    def step(self, temp_c: Array, free_heat_kw: Array, hvac_kw: Array) -> Array:
        """All temperatures one step later. `hvac_kw` heats each zone's air, or cools it where negative."""
        heat = free_heat_kw.copy()
        heat[: self.zones] += hvac_kw
        return np.asarray(self._a @ temp_c + self._b @ heat)

    def course(self, temp_c: Array, free_heat_kw: Array, hvac_kw: Array) -> Array:
        """`step` over several steps, each a column."""
        heat = free_heat_kw.copy()
        heat[: self.zones] += hvac_kw
        temps = np.ascontiguousarray((self._b @ heat).T)
        for row in temps:
            row += self._a @ temp_c
            temp_c = row
        return np.ascontiguousarray(temps.T)

    def thermostat(
        self, temp_c: Array, free_heat_kw: Array, wanted_kw: Floats, low_c: Floats, high_c: Floats
    ) -> Array:
        """`wanted_kw`, changed no more than it takes to end the step between two temperatures, if it can."""
        drift_c = (self._a @ temp_c + self._b @ free_heat_kw)[: self.zones]
        gain, least_kw, most_kw = self._gain, self._least_kw, self.heating_kw
        if not self._is_coupled:
            held_kw = clipped(wanted_kw, (low_c - drift_c) / gain, (high_c - drift_c) / gain)
            return clipped(held_kw, least_kw, most_kw)
        hvac_kw = wanted_kw = clipped(wanted_kw, least_kw, most_kw)
        for _ in range(500):
            end_c = drift_c + self._response @ hvac_kw
            held_kw = clipped(wanted_kw, hvac_kw + (low_c - end_c) / gain, hvac_kw + (high_c - end_c) / gain)
            previous, hvac_kw = hvac_kw, clipped(held_kw, least_kw, most_kw)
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
    entries: list[list[tuple[Array, Indices, Indices]]] = [[], [], []]
    for nodes, joined in _parts(conductance):
        root = np.sqrt(capacity[nodes])
        scale = np.outer(root, root)
        rates, modes = linalg.eigh(joined / scale)
        decay = np.maximum(rates * hours, 1e-300)
        integral = -hours * np.expm1(-decay) / decay
        a = (modes * np.exp(-decay)) @ modes.T * np.outer(1 / root, root)
        b, b_inverse = (modes * integral) @ modes.T / scale, (modes / integral) @ modes.T * scale
        for found, block in zip(entries, (a, b, b_inverse), strict=True):
            rows, columns = np.nonzero(np.abs(block) > 1e-14 * np.abs(block).max())  # the rest is noise
            found.append((block[rows, columns], nodes[rows], nodes[columns]))
    joined_entries = (map(np.concatenate, zip(*found, strict=True)) for found in entries)
    return [_sparse(values, rows, columns, len(capacity)) for values, rows, columns in joined_entries]


def _parts(conductance: Sparse) -> Iterator[tuple[Indices, Array]]:
    """The nodes of each connected part, and the conductances among them."""
    size = conductance.shape[0]
    part_of = connected_components(conductance, directed=False)[1] if size > 1 else np.zeros(1, dtype=int)
    order = np.argsort(part_of, kind="stable")
    ordered = (conductance.toarray() if size <= MOST_DENSE else conductance)[order][:, order]
    for first, stop in pairwise([0, *np.cumsum(np.bincount(part_of))]):
        block = ordered[first:stop, first:stop]
        yield order[first:stop], block if size <= MOST_DENSE else block.toarray()


def _sparse(values: Array, rows: Indices, columns: Indices, size: int) -> Sparse:
    """A square matrix from entries at distinct places. SciPy's own conversion is slow for small ones."""
    kept = np.flatnonzero(values)
    kept = kept[np.lexsort((columns[kept], rows[kept]))]
    starts = np.searchsorted(rows[kept], np.arange(size + 1))
    return sparse.csr_array(
        (values[kept], columns[kept].astype(np.int32), starts.astype(np.int32)), (size, size)
    )
