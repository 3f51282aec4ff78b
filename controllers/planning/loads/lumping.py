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
    members: Sparse
    """Has a one where a node belongs to a lump."""

    def reduced(self, matrix: Sparse) -> Sparse:
        """A matrix over the nodes, as it acts on temperatures or heat that are alike within each lump."""
        return sparse.csr_array(matrix[self.first] @ self.members)


def lump(network: ThermalNetwork, start_c: Array, free_kw: Array) -> Lumps:
    """The fewest lumps that lose nothing, for these temperatures and this heat over the horizon."""
    masses = len(network.capacity) - network.zones
    hvac_kw = np.pad([network.heating_kw, network.cooling_kw], ((0, 0), (0, masses)))
    is_mass = np.arange(len(start_c)) >= network.zones
    first, of = _classes(np.column_stack([is_mass, network.capacity, start_c, hvac_kw.T, free_kw]))
    while True:
        # Two sums under unrelated weights stand for a node's conductance to every lump.
        weights = np.random.default_rng(0).uniform(1, 100, (len(first), 2))
        finer_first, finer = _classes(np.column_stack([of, network.conductance @ weights[of]]))
        if len(finer_first) == len(first):
            break
        first, of = finer_first, finer
    members = sparse.csr_array((np.ones(len(of)), (np.arange(len(of)), of)))
    return Lumps(of, first, np.bincount(of).astype(float), int((first < network.zones).sum()), members)


def _classes(traits: Array) -> tuple[Indices, Indices]:
    _, first, of = np.unique(traits.round(8) + 0.0, axis=0, return_index=True, return_inverse=True)
    return first, of.ravel()
