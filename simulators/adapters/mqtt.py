"""The MQTT adapter."""

import os
import socket
import ssl
from collections.abc import Callable, Mapping
from contextlib import suppress
from select import select
from time import monotonic
from typing import TYPE_CHECKING, Any

from ...core.errors import InputError
from ...models.components.component import Component
from ...models.external.channels import Published
from ...models.external.devices import Mqtt, Tls
from ...models.external.signals import SignalValues
from .adapter import Adapter, Counterpart, safe_orders
from .datagram import MOST_AT_ONCE
from .extras import require
from .messages import from_json, number, plain, to_json
from .session import Session
from .shadow import Shadow

if TYPE_CHECKING:
    from paho.mqtt.client import MQTTMessage
    from paho.mqtt.reasoncodes import ReasonCode

CLOSED = "the broker closed the connection"


class Topics:
    """The messages of one direction."""

    def __init__(self, shared: str, channels: Mapping[str, Published] | None) -> None:
        self.channels: dict[str, dict[str, Published]] = {}
        for key, channel in (channels or {}).items():
            self.channels.setdefault(channel.topic or shared, {})[key] = channel

    def _bare(self, topic: str) -> list[str]:
        return [key for key, channel in self.channels[topic].items() if channel.topic and not channel.name]

    def pack(self, values: SignalValues) -> dict[str, bytes]:
        """The payload for each topic that carries one of these values."""
        return {
            topic: str(plain(values[bare[0]])).encode()
            if (bare := self._bare(topic))
            else to_json(values, own)
            for topic, own in self.channels.items()
            if own.keys() & values.keys()
        }

    def unpack(self, topic: str, payload: bytes) -> SignalValues:
        """The values in one message."""
        if bare := self._bare(topic):
            return dict.fromkeys(bare, number(payload))
        return from_json(payload, self.channels[topic])


def topics_of(name: str, device: Mqtt) -> tuple[Topics, Topics]:
    """Those of the set-points, and those of the readings."""
    stem = device.topic or f"microgrid/{name}"
    return Topics(f"{stem}/set", device.write), Topics(f"{stem}/state", device.read)


def _tls_context(tls: Tls) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca.file if tls.ca else None)
        if tls.certificate:
            context.load_cert_chain(tls.certificate.file, tls.key.file if tls.key else None, password="")
    except OSError as error:
        raise InputError(
            f"the files under tls are no certificates or open keys in PEM form: {error}"
        ) from None
    return context


class MqttLink:
    """Set-points are neither retained nor queued, so that none arrives when its time has passed."""

    def __init__(self, device: Mqtt, out: Topics, into: Topics, will: SignalValues) -> None:
        require(device)
        self._device, self._out, self._in, self._will = device, out, into, will
        self._tls = _tls_context(device.tls) if device.tls else None
        self._client: Any = None
        self._values: SignalValues = {}

    def _connect(self) -> None:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        device, answers = self._device, list["ReasonCode"]()
        client = self._client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.connect_timeout = device.timeout
        client.on_connect = lambda client, data, flags, reason, properties: answers.append(reason)
        client.on_subscribe = lambda client, data, mid, reasons, properties: answers.extend(reasons)
        client.on_message = self._heard
        if device.username_env:
            client.username_pw_set(os.environ[device.username_env], os.environ.get(device.password_env or ""))
        if self._tls:
            client.tls_set_context(self._tls)
        if will := self._out.pack(self._will):
            client.will_set(*next(iter(will.items())))

        def granted(count: int) -> bool:
            if refusals := [reason for reason in answers if reason.is_failure]:
                raise OSError(f"the broker refused: {refusals[0]}")
            return len(answers) >= count

        if client.connect(device.host, device.port, keepalive=min(int(max(5, 3 * device.every)), 65535)):
            raise OSError(CLOSED)
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._until(lambda: granted(1))
        if self._in.channels:
            client.subscribe([(topic, 0) for topic in self._in.channels])
            self._until(lambda: granted(2))

    def _heard(self, client: object, data: object, message: "MQTTMessage") -> None:
        if not message.retain:  # nobody knows how old a retained one is
            self._values |= self._in.unpack(message.topic, bytes(message.payload))

    def _until(self, reached: Callable[[], bool]) -> None:
        deadline = monotonic() + self._device.timeout
        while not reached():
            if monotonic() > deadline:
                raise OSError(f"no answer from the broker in {self._device.timeout:g}s")
            if self._client.loop(0.05) and not reached():
                raise OSError(CLOSED)

    def _use(self, action: Callable[[], None]) -> None:
        try:
            if not self._client:
                self._connect()
            action()
        except OSError:
            self.close()
            raise

    def write(self, values: SignalValues, last: bool = False) -> None:
        """Publish the values. Only the `last` ones wait for the broker's confirmation."""

        def publish() -> None:
            for topic, payload in self._out.pack(values).items():
                sent = self._client.publish(topic, payload, qos=int(last))
                if sent.rc:
                    raise OSError(CLOSED)
                self._until(sent.is_published)
            # Nothing confirms a set-point, so only paho's ping finds a broker that has fallen silent.
            if not self._in.channels and self._client.loop(0):
                raise OSError(CLOSED)

        self._use(publish)

    def read(self, wait_s: float) -> SignalValues:
        """The latest value of each channel among the messages that have come."""

        def receive() -> None:
            for n in range(MOST_AT_ONCE):
                if self._client.loop(0 if n else wait_s) or not (link := self._client.socket()):
                    raise OSError(CLOSED)
                if not (select([link], [], [], 0)[0] or (self._tls and link.pending())):
                    break

        self._use(receive)
        values, self._values = self._values, {}
        return values

    def discard(self) -> None:
        """Read what has come, and drop it."""
        self.read(0.0)

    def close(self) -> None:
        """Disconnect in order, so that the broker does not publish the will."""
        if client := self._client:
            self._client = None
            with suppress(OSError):
                client.disconnect()


class Simulator(Adapter):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridMqtt`."""

    def counterpart(self, part: Component, shadow: Shadow) -> Counterpart:
        """A session through the broker, whose will is the safe set-points."""
        device, safe = part.outside(), safe_orders(part, shadow)
        assert isinstance(device, Mqtt)
        will = {key: own.theirs(safe[key]) for key, own in (device.write or {}).items() if key in safe}
        link = MqttLink(device, *topics_of(part.name, device), will)
        return Session(part, device, link, safe, f"its device at the MQTT broker {device.address}")
