"""Combined heat and power: a generator whose heat goes into the site's heat balance."""

from ...core.record import Positive
from .generator import Generator


class Chp(Generator):
    """A generator that also gives heat. Its costs and emissions are counted on the electric output."""

    setpoints = (*Generator.setpoints, "set_dump_kw")
    outputs = (*Generator.outputs, "heat_kw", "dumped_kw")

    heat_ratio: Positive
    """kW of heat for each kW of electric output."""
    dump_heat: bool = False
    """Whether it has a cooler. Without one it runs only as far as its heat is taken."""
