"""One connection to an MQTT broker, through paho.

It asks for MQTT 5, whose acknowledgement says whether a publish was denied. Under MQTT 3.1.1 a broker drops
such a message in silence.
"""

import os
import socket
import ssl
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from math import ceil
from select import select
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple
from uuid import uuid4

from ....core.errors import InputError
from ....models.external.devices import Mqtt, Tls
from .link import MOST_AT_ONCE, Refusal

if TYPE_CHECKING:
    from paho.mqtt.reasoncodes import ReasonCode

NO_SUBSCRIBERS, UNSUPPORTED_VERSION = 16, 132


class Message(NamedTuple):
    """What has been published on a topic. Nobody knows how old a `retained` one is."""

    topic: str
    payload: bytes
    retained: bool = False


class _Closed(OSError):
    def __init__(self) -> None:
        super().__init__("the broker closed the connection")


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


class Broker:
    """It connects when it must, subscribes to `topics`, and fails with `OSError`."""

    def __init__(self, device: Mqtt, topics: Collection[str], will: Message | None = None) -> None:
        self._device, self._topics, self._will = device, topics, will
        self._tls = _tls_context(device.tls) if device.tls else None
        self._client: Any = None
        self._id = f"microgrid{uuid4().hex[:14]}"
        """A new connection thereby ends a half-open one, whose will would otherwise come later."""
        self._inbox: list[Message] = []
        self._answers: list[ReasonCode] = []
        self.connections = 0
        """How many have been made."""
        self.confirms = False
        """Whether this broker says what became of each publish."""

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Any failure but a refused publish drops the connection."""
        try:
            if not self._client:
                try:
                    self._connect(5)
                except (_Closed, ConnectionResetError):  # as an older broker may answer MQTT 5
                    self.close()
                    self._connect(4)
            yield
        except OSError as error:
            if not isinstance(error, Refusal):
                self.close()
            raise

    def _connect(self, version: int) -> None:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

        device, protocol = self._device, MQTTProtocolVersion(version)
        client = self._client = Client(
            CallbackAPIVersion.VERSION2, self._id, protocol=protocol, reconnect_on_failure=False
        )

        def on_connect(client: object, data: object, flags: object, reason: Any, properties: Any) -> None:
            self.confirms = version == 5 and getattr(properties, "MaximumQoS", 1) > 0
            self._answers.append(reason)

        client.connect_timeout, client.on_connect = device.timeout, on_connect
        client.on_subscribe = lambda client, data, mid, reasons, properties: self._answers.extend(reasons)
        client.on_publish = lambda client, data, mid, reason, properties: self._answers.append(reason)
        client.on_message = lambda client, data, own: self._inbox.append(
            Message(own.topic, bytes(own.payload), bool(own.retain))
        )
        if device.username_env:
            client.username_pw_set(os.environ[device.username_env], os.environ.get(device.password_env or ""))
        if self._tls:
            client.tls_set_context(self._tls)
        if self._will:
            client.will_set(self._will.topic, self._will.payload)
        self._answers = []
        if client.connect(device.host, device.port, keepalive=min(int(max(5, 3 * device.every)), 65535)):
            raise _Closed
        self._client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if (answer := self._answered()[0]).is_failure:
            raise _Closed if answer.value == UNSUPPORTED_VERSION else OSError(f"the broker refused: {answer}")
        if self._topics:
            client.subscribe([(topic, 0) for topic in self._topics])
            for topic, answer in zip(self._topics, self._answered(), strict=False):
                if answer.is_failure:
                    raise OSError(f"the broker refused the subscription to {topic}: {answer}")
        self.connections += 1

    def _answered(self) -> list["ReasonCode"]:
        deadline = monotonic() + self._device.timeout
        while not self._answers:
            if monotonic() > deadline:
                raise OSError(f"no answer from the broker in {self._device.timeout:g}s")
            if self._client.loop(0.05) and not self._answers:
                raise _Closed
        answers, self._answers = self._answers, []
        return answers

    def publish(self, topic: str, payload: bytes, lasting: bool = False) -> bool:
        """Returns False if the broker says that nobody is subscribed.

        Unless it is `lasting`, it is not kept for a subscriber that is away, and so never arrives late.
        """
        from paho.mqtt.packettypes import PacketTypes
        from paho.mqtt.properties import Properties

        with self._connected():
            properties = None
            if self.confirms and not lasting:
                properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
                properties.MessageExpiryInterval = ceil(self._device.every)
            if self._client.publish(topic, payload, int(self.confirms or lasting), properties=properties).rc:
                raise _Closed
            answer = self._answered()[0]
            if answer.is_failure:
                raise Refusal(f"the broker denied publishing to {topic}: {answer}")
        return bool(answer.value != NO_SUBSCRIBERS)

    def keep_alive(self) -> None:
        """Let paho send its ping. The broker would take a quiet client for dead, and publish its will."""
        with self._connected():
            if self._client.loop(0):
                raise _Closed

    def receive(self, wait_s: float) -> list[Message]:
        """The messages that have come since the last call, or do meanwhile."""
        with self._connected():
            for n in range(MOST_AT_ONCE):
                if self._client.loop(0 if n or self._inbox else wait_s) or not (
                    link := self._client.socket()
                ):
                    raise _Closed
                if not (select([link], [], [], 0)[0] or (self._tls and link.pending())):
                    break
        messages, self._inbox = self._inbox, []
        return messages

    def close(self) -> None:
        """Disconnect in order, so that the broker does not publish the will."""
        if client := self._client:
            self._client = None
            with suppress(OSError):
                client.disconnect()
