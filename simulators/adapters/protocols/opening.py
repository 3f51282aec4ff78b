"""The link for the devices of one connection, whatever their protocol."""

from collections.abc import Mapping

from ....models.external.channels import SignalValues
from ....models.external.devices import Hardware, Mqtt, Tcp, Udp
from ....models.external.modbus import Modbus
from .frames import TcpLink, UdpLink
from .link import Link
from .modbus import ModbusLink
from .mqtt import MqttLink


def link_to(
    devices: Mapping[str, Hardware],
    kinds: Mapping[str, str],
    will: SignalValues | None = None,
    intrudes: bool = False,
) -> Link:
    """It is not connected yet. `kinds` has each component's type, and `will` is for an MQTT broker.

    One that `intrudes` works beside a frozen run, which still holds its serial port or its listening port.
    """
    name, first = next(iter(devices.items()))
    if isinstance(first, Mqtt):
        return MqttLink(name, first, will or {})
    if isinstance(first, Modbus):
        return ModbusLink(
            {name: own for name, own in devices.items() if isinstance(own, Modbus)}, kinds, locks=not intrudes
        )
    framed = {name: own for name, own in devices.items() if isinstance(own, Tcp)}
    if not isinstance(first, Udp):
        return TcpLink(framed)
    return UdpLink(
        {name: own.model_copy(update={"listen": None}) if intrudes else own for name, own in framed.items()}
    )
