"""The adapter for plain messages over UDP or TCP."""

from .hardware import HardwareAdapter


class Simulator(HardwareAdapter):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridDatagram`."""
