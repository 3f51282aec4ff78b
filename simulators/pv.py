"""The PV simulator."""

from .plant import PlantSimulator
from .renewable import RenewableDevice


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridPv`."""

    model = "Pv"
    device = RenewableDevice
