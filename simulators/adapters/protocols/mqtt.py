"""A component's set-points and readings as MQTT messages."""

from collections.abc import Collection, Mapping
from math import isnan
from time import monotonic

from ....models.external.channels import SignalValues
from ....models.external.devices import Mqtt, points_of
from ....models.external.points import Published
from .broker import Broker, Message
from .link import Delivery, Heard, Link, Refusal, for_each, merged
from .messages import from_json, number, to_json, understood, written

RETAINED = "only a retained message has come, whose age is unknown"


class Topics:
    """The messages of one direction."""

    def __init__(self, shared: str, channels: Mapping[str, Published] | None) -> None:
        self.points: dict[str, dict[str, Published]] = {}
        """By topic."""
        for key, point in points_of(channels).items():
            self.points.setdefault(point.topic or shared, {})[key] = point

    def _bare(self, topic: str) -> list[str]:
        return [key for key, point in self.points[topic].items() if point.topic and not point.name]

    def pack(self, values: SignalValues) -> dict[str, bytes]:
        """The payload for each topic that carries one of these values, in their order."""
        topic_of = {key: topic for topic, own in self.points.items() for key in own}
        return {
            topic: str(written(values[bare[0]], self.points[topic][bare[0]])).encode()
            if (bare := self._bare(topic))
            else to_json(values, self.points[topic])
            for topic in dict.fromkeys(topic_of[key] for key in values)
        }

    def unpack(self, topic: str, payload: bytes) -> Heard:
        """The values in one message."""
        if bare := self._bare(topic):
            return {
                key: understood(payload.decode(errors="replace"), self.points[topic][key]) for key in bare
            }
        return from_json(payload, self.points[topic])


def topics_of(name: str, device: Mqtt) -> tuple[Topics, Topics]:
    """Those of the set-points, and those of the readings."""
    stem = device.topic or f"microgrid/{name}"
    return Topics(f"{stem}/set", device.write), Topics(f"{stem}/state", device.read)


class MqttLink(Link):
    """One component's own connection, since a connection has only one will."""

    def __init__(self, name: str, device: Mqtt, will: SignalValues) -> None:
        """The broker publishes the first topic of `will` if the connection is lost."""
        super().__init__({name: device})
        self._name = name
        self._device, (self._out, self._in) = device, topics_of(name, device)
        last_words = [Message(*each) for each in self._out.pack(will).items()]
        self._broker = Broker(device, list(self._in.points), last_words[0] if last_words else None)
        self._held: dict[str, tuple[int, bytes]] = {}
        """What each topic was last given, and over which connection."""
        self._subscribed: set[str] = set()
        self._heard_at = monotonic()

    def write(self, values: Mapping[str, SignalValues], last: bool = False) -> dict[str, Delivery | OSError]:
        """Publish each topic that has changed, or that carries something which is repeated."""
        return for_each(values, lambda name: self._publish(values[name], last))

    def _publish(self, values: SignalValues, last: bool) -> Delivery:
        payloads, warnings, refusals = self._out.pack(values), list[str](), list[str]()
        order = sorted(
            payloads, key=lambda t: last and any(p.hands_back for p in self._out.points[t].values())
        )
        for topic in order:
            try:
                warnings += self._publish_one(topic, payloads[topic], last)
            except Refusal as refusal:
                refusals.append(f"{', '.join(self._out.points[topic])}: {refusal}")
                if not last:
                    break
        if refusals:
            raise Refusal("; ".join(refusals))
        if payloads and not self._broker.confirms:
            warnings.append("its broker does not confirm messages as in MQTT 5, so a denied one goes unseen")
        points = points_of(self._device.write)
        sent = {
            key: number(understood(written(own, points[key]), points[key])) for key, own in values.items()
        }
        return Delivery(sent, warnings=warnings)

    def _publish_one(self, topic: str, payload: bytes, last: bool) -> list[str]:
        self._broker.keep_alive()
        holding = self._broker.connections, payload
        repeats = last or any(point.repeats for point in self._out.points[topic].values())
        if not repeats and self._held.get(topic) == holding:
            return []
        if self._broker.publish(topic, payload, lasting=last):
            self._held[topic] = holding
            self._subscribed.add(topic)
            return []
        self._held = {}
        if topic in self._subscribed:
            raise Refusal(f"nobody is subscribed to {topic} any longer")
        return [f"nobody is subscribed to {topic}"]

    def read(self, names: Collection[str], wait_s: float) -> dict[str, Heard | OSError]:
        """The latest value of each point among the messages that have come."""
        return for_each(names, lambda name: self._take(wait_s))

    def _take(self, wait_s: float) -> Heard:
        heard: Heard = {}
        for topic, payload, retained in self._broker.receive(wait_s):
            values = self._in.unpack(topic, payload)
            if retained:
                heard = dict.fromkeys(values, RETAINED) | heard
                continue
            if monotonic() - self._heard_at > self._device.max_age:
                self._held = {}  # a device that was silent may have started afresh
            heard, self._heard_at = merged(heard, values), monotonic()
            for key, value in values.items():
                is_number = not (isinstance(value, str) or isnan(value))
                self.raw[self._name, key] = "" if is_number else ascii(payload.decode(errors="replace")[:60])
        return heard

    def discard(self) -> None:
        """Read what has come, and drop it."""
        if self._broker.connections:  # a retained message tells why a reading is missing at first contact
            self._take(0.0)

    def close(self) -> None:
        """Disconnect from the broker."""
        self._broker.close()
