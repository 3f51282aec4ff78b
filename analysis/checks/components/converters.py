"""Heat pumps and absorption chillers: their ratings, and what their output took."""

import numpy as np

from ....core.arrays import Array
from ....models.components.absorption_chiller import AbsorptionChiller
from ....models.components.heat_pump import HeatPump
from ..evidence import Evidence, GridSupport


def _output_kw(run: Evidence, name: str, carrier: str, rating_kw: float) -> Array:
    output_kw = -run.column(name, f"{carrier}_kw")
    run.within(name, f"the {carrier} output in kW", output_kw, 0.0, rating_kw * run.available(name))
    return output_kw


def check_heat_pump(run: Evidence, pump: HeatPump) -> GridSupport:
    """Check its ratings, that it never heats and cools at once, and its electricity by its COP."""
    heat_kw = _output_kw(run, pump.name, "heat", pump.heat_max_kw)
    cooling_kw = _output_kw(run, pump.name, "cooling", pump.cooling_max_kw)
    run.equal(pump.name, "the lesser of heat and cooling in kW", np.minimum(heat_kw, cooling_kw), 0.0)
    run.matches(pump.name, "p_kw", heat_kw / (pump.heating_cop or pump.cop) + cooling_kw / pump.cop)
    return GridSupport()


def check_absorption_chiller(run: Evidence, chiller: AbsorptionChiller) -> GridSupport:
    """Check its rating, and the heat and electricity that its cooling took."""
    cooling_kw = _output_kw(run, chiller.name, "cooling", chiller.cooling_max_kw)
    run.matches(chiller.name, "heat_kw", cooling_kw / chiller.cop)
    run.matches(chiller.name, "p_kw", cooling_kw * chiller.electric_ratio)
    return GridSupport()
