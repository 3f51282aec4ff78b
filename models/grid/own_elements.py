"""The loads, stores and generators that a pandapower network brings along.

Each draws its rated power times its profile, if it has one. As in pandapower, a bus at v pu then draws

    S × (1 + i × (v − 1) + z × (v² − 1))

where S is the sum of its loads, stores and static generators, and i and z are the mean shares of constant
current and constant impedance among its loads. Active and reactive power each have their own shares.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...core.arrays import Array, Complex, Indices
from ...core.clock import Window
from ...core.series import Series
from .network_checks import Net
from .pandapower_net import OWN_GENERATION, OWN_LOADS, profile_names, voltage_shares


class OwnPower(NamedTuple):
    """The kVA that they draw, with a row for each position. Generation is negative."""

    loads: Complex
    """With the stores that draw, and those that have no profile."""
    generation: Complex
    static: Complex
    """The part of `generation` that holds no voltage."""

    @property
    def total_kw(self) -> tuple[Array, Array]:
        """The active power of `loads` and of `generation`, over all positions."""
        return self.loads.real.sum(axis=0), self.generation.real.sum(axis=0)


Column = tuple[str, str]
"""A profile's name, and the part of it that counts. The empty name is for constant power."""
_PARTS: dict[str, Callable[[Array], Array]] = {
    "whole": lambda values: values,
    "above zero": lambda values: np.maximum(values, 0),
    "below zero": lambda values: np.minimum(values, 0),
    "lacking": np.zeros_like,
}
"""The last is 1 while the profile is not given."""


def _patterns(net: Net) -> Iterator[tuple[str, Column, int, complex]]:
    """Each element's rated kVA as drawn: the field of `OwnPower` that it is in, its column, and its bus.

    A store with a profile is a load while it draws, and generation while it feeds in.
    """
    for table in (*OWN_LOADS, *OWN_GENERATION):
        rows, field = (
            net[table],
            "loads" if table in OWN_LOADS else "static" if table == "sgen" else "generation",
        )
        for key, unit in (("p_mw", 1000), ("q_mvar", 1000j)):
            drawn = np.asarray(rows.get(key, 0.0) * rows.scaling * rows.in_service, dtype=float)
            drawn = drawn * unit * (1 if table in OWN_LOADS else -1)
            for name, bus, kva in zip(profile_names(net, table, key), rows.bus, drawn.tolist(), strict=True):
                if table == "storage" and name:
                    draws, feeds = ("above zero", "below zero")[:: 1 if kva > 0 else -1]
                    yield from (("loads", (name, part), bus, kva) for part in (draws, "lacking"))
                    yield "static", (name, feeds), bus, kva
                else:
                    yield field, (name, "whole"), bus, kva


class OwnElements:
    """Their rated power by position and profile."""

    def __init__(self, net: Net, places: Callable[[Indices], Indices], size: int) -> None:
        """`places` gives the position of each bus, or `size` for one that has no voltage."""
        patterns = list(_patterns(net))
        columns = sorted({("", "whole"), *(column for _, column, _, _ in patterns)})
        self._columns = {column: n for n, column in enumerate(columns)}
        self.profiles = sorted({name for name, _ in columns} - {""})
        """The names of the profiles that they follow."""
        kva = {field: np.zeros((size + 1, len(columns)), dtype=complex) for field in OwnPower._fields}
        positions = places(np.array([bus for _, _, bus, _ in patterns], dtype=int))
        for (field, column, _, drawn_kva), at in zip(patterns, positions, strict=True):
            kva[field][at, self._columns[column]] += drawn_kva
        loads, holding, static = (kva[field][:size] for field in OwnPower._fields)
        self.rated = OwnPower(loads, holding + static, static)
        """With a column for each row of `factors`."""
        live = net.load.in_service.to_numpy(dtype=bool)
        at_bus = places(net.load.bus.to_numpy(dtype=int))[live]
        count = np.maximum(np.bincount(at_bus, minlength=size + 1), 1)
        means = [np.bincount(at_bus, shares[live], size + 1) / count for shares in voltage_shares(net)]
        self._shares = np.array(means)[:, :size, None]
        self.depend_on_voltage = bool(self._shares.any())

    def factors(self, profiles: Mapping[str, Series], window: Window) -> Array:
        """What multiplies each column of `rated` in each step. A profile that is not given is 1."""
        return np.array(
            [
                _PARTS[part](profiles[name].over(window))
                if name in profiles
                else np.full(len(window), float(part in ("whole", "lacking")))
                for name, part in self._columns
            ]
        )

    def beyond_rated_kva(self, dependent_kva: Complex, v_pu: Array) -> Complex:
        """What loads, stores and static generators that draw `dependent_kva` at 1 pu draw in addition."""
        current_p, impedance_p, current_q, impedance_q = self._shares
        rise, square_rise = v_pu - 1, v_pu**2 - 1
        kw = dependent_kva.real * (current_p * rise + impedance_p * square_rise)
        return np.asarray(kw + 1j * dependent_kva.imag * (current_q * rise + impedance_q * square_rise))
