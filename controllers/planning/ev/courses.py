"""A fleet as plain arrays for compiled code, and the course that its cars' energies take under a schedule."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Array, Indices, Mask
from ....core.compiled import compiled
from .fleet import Fleet


class Batteries(NamedTuple):
    """The arrays of a `Fleet` by the same names. Energies are those in the cars' batteries."""

    starts: Indices
    returns: Mask
    trip_kwh: Array
    start_kwh: Array
    floor_kwh: Array
    ceiling_kwh: Array
    due_kwh: Array
    short_per_kwh: Array
    wanted_kwh: Array
    later_per_kwh: Array
    taper: Array
    path_kwh: Array
    capacity_kwh: Array

    @classmethod
    def of(cls, fleet: Fleet) -> "Batteries":
        """Those of this fleet."""
        own = (getattr(fleet, name) for name in cls._fields[:-1])
        return cls._make([*own, np.ascontiguousarray(fleet.stays.capacity_kwh)])


@compiled(inline="always")
def most_gain(energy: float, ceiling: float, capacity: float, taper: float) -> float:
    """The most that the ceiling and the taper let a car gain in a slot that it begins with this energy."""
    return min(ceiling - energy, taper * (capacity - energy)) if taper else ceiling - energy


@compiled()
def follow(cars: Batteries, change: Array) -> tuple[Array, Array, Array]:
    """The changes cut at each car's limits, the energy after each, and each car's energy in the end."""
    done, energies, final = np.empty(len(change)), np.empty(len(change)), np.empty(len(cars.starts) - 1)
    energy = 0.0
    for car in range(len(final)):
        energy = energy - cars.trip_kwh[car] if cars.returns[car] else cars.start_kwh[car]
        floor, ceiling, capacity = cars.floor_kwh[car], cars.ceiling_kwh[car], cars.capacity_kwh[car]
        for n in range(cars.starts[car], cars.starts[car + 1]):
            done[n] = min(max(change[n], floor - energy), most_gain(energy, ceiling, capacity, cars.taper[n]))
            energy += done[n]
            energies[n] = energy
        final[car] = energy
    return done, energies, final
