"""The absorption chiller simulator."""

from .converter import ConverterDevice
from .plant import PlantSimulator


class Simulator(PlantSimulator):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridAbsorptionChiller`."""

    model = "AbsorptionChiller"
    device = ConverterDevice
