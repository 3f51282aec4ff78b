"""The AC network: a named pandapower case or a user's own, and where components sit in it."""

from __future__ import annotations

import copy
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, ValidationInfo, model_validator

from ...core.arrays import Array
from ...core.clock import Window
from ...core.context import context_of
from ...core.errors import suggest
from ...core.record import Number, Positive, Record
from ...core.series import ONE, Series, SeriesOf
from .network_checks import Net
from .pandapower_net import load_net

if TYPE_CHECKING:
    from .ac_flow import AcFlow


class Network(Record):
    """`{case: NAME}` for a function of `pandapower.networks`, or `{file: ...}` for a pandapower JSON file."""

    case: str | None = None
    """For example case33bw, cigre_mv, cigre_lv or mv_oberrhein."""
    pandapower_json: str | None = None
    """The text of a pandapower JSON file, which is what `file` becomes."""
    scale: Positive = 1.0
    """Divides every impedance and multiplies every rating, as if this many feeders ran in parallel."""
    line_rating_ka: Positive | None = None
    """Replaces the rating of every line, before `scale`."""
    load_scale: Annotated[Series, SeriesOf("1", low=0)] = ONE
    """Multiplies the network's own loads."""
    generation_scale: Annotated[Series, SeriesOf("1", low=0)] = ONE
    """Multiplies the network's own generation."""
    v_min_pu: Annotated[Number, Field(gt=0, le=1)] = 0.9
    """Lowest voltage allowed."""
    v_max_pu: Annotated[Number, Field(ge=1, le=2)] = 1.1
    """Highest voltage allowed."""

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, values: object, info: ValidationInfo) -> object:
        if not isinstance(values, dict) or "file" not in values:
            return values
        rest = {key: value for key, value in values.items() if key != "file"}
        return rest | {"pandapower_json": context_of(info).reader().network(str(values["file"]))}

    @model_validator(mode="after")
    def _loads(self) -> Self:
        if (self.case is None) == (self.pandapower_json is None):
            raise ValueError("give either case or file")
        self._stock()
        return self

    def _stock(self) -> Net:
        return load_net(self.case, self.pandapower_json)

    @cached_property
    def connections(self) -> list[int]:
        """The buses at which it meets the public grid."""
        return [int(bus) for bus in self._stock().ext_grid.query("in_service").bus]

    def bus_index(self, bus: int | str | None) -> int:
        """The index of a bus that is given by index or name, and is connected to the grid."""
        if bus is None:
            return self.connections[0]
        found = self._buses.get(bus, [])
        if len(found) > 1:
            raise ValueError(f"{len(found)} buses are named {bus!r}; give the index of one")
        if not found:
            net = self._stock()
            names = net.bus.name.astype(str)
            known = f"indices run from {net.bus.index.min()} to {net.bus.index.max()}"
            raise ValueError(
                f"the network has no bus {bus!r}; {suggest(bus, names) if isinstance(bus, str) else known}"
            )
        if not 0 <= self.ac_flow.position(found[0]) < self.ac_flow.size:
            raise ValueError(f"bus {bus!r} is not connected to the grid")
        return found[0]

    @cached_property
    def _buses(self) -> dict[int | str, list[int]]:
        """The indices of the buses that have each index or name."""
        table = self._stock().bus
        indices = table.index.tolist()
        found: dict[int | str, list[int]] = {index: [index] for index in indices}
        for index, name in zip(indices, table.name.astype(str).tolist(), strict=True):
            found.setdefault(name, []).append(index)
        return found

    @cached_property
    def ac_flow(self) -> AcFlow:
        """Its matrices, for AC flows."""
        return _ac_flow(self.case, self.pandapower_json, self.scale, self.line_rating_ka)

    def own_kw(self, window: Window) -> tuple[Array, Array]:
        """The power drawn by the network's own loads, and by its own generation."""
        return (
            self.ac_flow.own_load_kva.real.sum() * self.load_scale.over(window),
            self.ac_flow.own_generation_kva.real.sum() * self.generation_scale.over(window),
        )

    def build(self) -> Net:
        """A pandapower network of the caller's own, with `scale` and `line_rating_ka` applied."""
        return _scaled(self._stock(), self.scale, self.line_rating_ka)


@lru_cache(maxsize=4)
def _ac_flow(case: str | None, text: str | None, scale: float, line_rating_ka: float | None) -> AcFlow:
    """Each simulator of a run reads the network for itself, and they all get the same matrices."""
    from .ac_flow import AcFlow

    return AcFlow(_scaled(load_net(case, text), scale, line_rating_ka))


def _scaled(stock: Net, scale: float, line_rating_ka: float | None) -> Net:
    net = copy.deepcopy(stock)
    if line_rating_ka:
        net.line["max_i_ka"] = line_rating_ka
    net.line[["r_ohm_per_km", "x_ohm_per_km"]] /= scale
    net.line[["c_nf_per_km", "g_us_per_km", "max_i_ka"]] *= scale
    net.trafo[["sn_mva", "pfe_kw"]] *= scale
    net.impedance["sn_mva"] *= scale
    net.shunt[["p_mw", "q_mvar"]] *= scale
    net.switch["z_ohm"] /= scale
    return net
