"""Zones that must behave alike, such as those of repeated floors, planned once.

Nodes are lumped only if they agree in every parameter, in their temperature, in the heat that they get and
in their conductance to every other lump. Averaging any plan over a lump then gives a plan that is feasible
and no dearer, so nothing is lost.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....core.arrays import Array, Indices, Sparse
from ....models.components.building.rc_network import ThermalNetwork


@dataclass(frozen=True)
class Lumps:
    """The lumps of air nodes come first."""

    of: Indices
    """The lump of each node."""
    first: Indices
    """One node of each lump."""
    size: Array
    zones: int

    def reduced(self, matrix: Sparse) -> Sparse:
        """A matrix over the nodes, as it acts on temperatures or heat that are alike within each lump."""
        if len(self.first) == len(self.of):
            return sparse.csr_array(matrix, copy=True)
        members = sparse.csr_array((np.ones(len(self.of)), (np.arange(len(self.of)), self.of)))
        return sparse.csr_array(matrix[self.first] @ members)


def lump(network: ThermalNetwork, start_c: Array, free_kw: Array) -> Lumps:
    """The fewest lumps that lose nothing, for these temperatures and this heat over the horizon."""
    masses = len(network.capacity) - network.zones
    hvac_kw = np.pad([network.heating_kw, network.cooling_kw], ((0, 0), (0, masses)))
    is_mass = np.arange(len(start_c)) >= network.zones
    first, of = _classes(np.column_stack([is_mass, network.capacity, start_c, hvac_kw.T, free_kw]))
    while len(first) < len(of):
        # Two sums under unrelated weights stand for a node's conductance to every lump.
        weights = np.random.default_rng(0).uniform(1, 100, (len(first), 2))
        finer_first, finer = _classes(np.column_stack([of, network.conductance @ weights[of]]))
        if len(finer_first) == len(first):
            break
        first, of = finer_first, finer
    return Lumps(of, first, np.bincount(of).astype(float), int((first < network.zones).sum()))


def _classes(traits: Array) -> tuple[Indices, Indices]:
    """One row of each class of equal rows, and each row's class. They are numbered as they first appear."""
    known: dict[bytes, int] = {}
    of = np.array([known.setdefault(row.tobytes(), len(known)) for row in traits.round(8) + 0.0])
    return np.unique(of, return_index=True)[1], of
