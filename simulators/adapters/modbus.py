"""The adapter for Modbus, over TCP or a serial line."""

from .hardware import HardwareAdapter


class Simulator(HardwareAdapter):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridModbus`."""
