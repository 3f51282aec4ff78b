"""The wind simulator."""

from .plant import PlantSimulator
from .renewable import RenewableDevice


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridWind`."""

    model = "Wind"
    device = RenewableDevice
