"""The loads, stores and generators that a pandapower network brings along.

Each draws its rated power times its profile, if it has one. As in pandapower, a bus at v pu then draws

    S × (1 + i × (v − 1) + z × (v² − 1))

where S is the sum of its loads, stores and static generators, and i and z are the mean shares of constant
current and constant impedance among its loads. Active and reactive power each have their own shares.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Complex, Indices
from .network_checks import Net
from .pandapower_net import OWN_GENERATION, OWN_LOADS, profile_names, voltage_shares


class OwnPower(NamedTuple):
    """The kVA that they draw, with a row for each position. Generation is negative."""

    loads: Complex
    """With the stores."""
    generation: Complex
    static: Complex
    """The part of `generation` that holds no voltage."""


class OwnElements:
    """Their rated power by position and profile."""

    def __init__(self, net: Net, places: Callable[[Indices], Indices], size: int) -> None:
        """`places` gives the position of each bus, or `size` for one that has no voltage."""
        tables = (*OWN_LOADS, *OWN_GENERATION)
        names = {
            (table, key): profile_names(net, table, key) for table in tables for key in ("p_mw", "q_mvar")
        }
        self.profiles = sorted({"", *(name for own in names.values() for name in own)})
        """The name of each column of `rated`. The empty one is for constant power."""
        kva = {table: np.zeros((size + 1, len(self.profiles)), dtype=complex) for table in tables}
        for (table, key), own in names.items():
            rows = net[table]
            drawn = np.asarray(1000 * rows.get(key, 0.0) * rows.scaling * rows.in_service, dtype=float)
            at = places(rows.bus.to_numpy(dtype=int)), np.searchsorted(self.profiles, own).astype(int)
            np.add.at(kva[table], at, drawn * (1j if key == "q_mvar" else 1))
        loads, generation = (
            np.sum([kva[t] for t in group], axis=0)[:size] for group in (OWN_LOADS, OWN_GENERATION)
        )
        self.rated = OwnPower(loads, -generation, -kva["sgen"][:size])
        live = net.load.in_service.to_numpy(dtype=bool)
        at_bus = places(net.load.bus.to_numpy(dtype=int))[live]
        count = np.maximum(np.bincount(at_bus, minlength=size + 1), 1)
        means = [np.bincount(at_bus, shares[live], size + 1) / count for shares in voltage_shares(net)]
        self._shares = np.array(means)[:, :size, None]
        self.depend_on_voltage = bool(self._shares.any())

    def beyond_rated_kva(self, dependent_kva: Complex, v_pu: Array) -> Complex:
        """What loads, stores and static generators that draw `dependent_kva` at 1 pu draw in addition."""
        current_p, impedance_p, current_q, impedance_q = self._shares
        rise, square_rise = v_pu - 1, v_pu**2 - 1
        kw = dependent_kva.real * (current_p * rise + impedance_p * square_rise)
        return np.asarray(kw + 1j * dependent_kva.imag * (current_q * rise + impedance_q * square_rise))
