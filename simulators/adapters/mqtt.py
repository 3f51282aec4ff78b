"""The adapter for devices behind an MQTT broker."""

from .hardware import HardwareAdapter


class Simulator(HardwareAdapter):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridMqtt`."""
