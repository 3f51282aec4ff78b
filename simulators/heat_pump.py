"""The heat pump simulator."""

from .converter import ConverterDevice
from .plant import PlantSimulator


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridHeatPump`."""

    model = "HeatPump"
    device = ConverterDevice
