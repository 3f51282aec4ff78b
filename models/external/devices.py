"""Hardware in the place of a component, and the protocols by which it is reached."""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ...core.clock import Duration
from ...core.record import Count, Record
from .channels import Channel, SignalValues
from .points import Published, Slot, exact_topic

LOOPBACK = "127.0.0.1"
Port = Annotated[Count, Field(ge=1, le=65535)]
Wait = Annotated[Duration, Field(gt=0, le=1e6)]
Point = TypeVar("Point", bound=Channel)

STEP = "step"
"""The number of the step, from 1, and 0 outside a run. A device that echoes it shows what it has seen."""
HEARTBEAT = "heartbeat"
"""A counter that changes for as long as its sender is alive."""
COUNTERS = (HEARTBEAT, STEP)


def points_of(channels: Mapping[str, Point] | None) -> dict[str, Point]:
    """The single points of one direction of a map, with every sum and split taken apart."""
    return {name: point for key, own in (channels or {}).items() for name, point in own.points(key).items()}


def split_address(address: str) -> tuple[str, int]:
    """Host and port in `HOST:PORT`. A port alone is on the loopback interface."""
    host, _, port = address.rpartition(":")
    if not (port.isdecimal() and 0 < int(port) < 65536):
        raise ValueError(f"expected PORT or HOST:PORT, got {address!r}")
    return host or LOOPBACK, int(port)


Endpoint = Annotated[
    str, BeforeValidator(str), AfterValidator(lambda text: "{}:{}".format(*split_address(text)))
]


class File(Record):
    """A file that the scenario names."""

    file: str
    """Its path, relative to the scenario."""


class Outside(Record):
    """Anything that runs in a component's place. `write` and `read` map our attributes to its own."""

    adapter: ClassVar[str]
    """The mosaik simulator that reaches it."""
    extra: ClassVar[str] = ""
    """The extra that installs its `modules`."""

    write: Mapping[str, Channel] | None = None
    read: Mapping[str, Channel] | None = None

    def action(self) -> str:
        """What running it does outside this package."""
        raise NotImplementedError

    def modules(self) -> list[str]:
        """Those that it needs beyond this package's own dependencies."""
        return []

    def files(self) -> list[str]:
        """The files that it reads."""
        return []

    def secrets(self) -> list[str]:
        """The environment variables that it reads."""
        return []

    def spread(self, ours: Mapping[str, float], safe: bool = False) -> SignalValues:
        """Their value for each point that is written, in the order in which to write them.

        A channel that has a constant, or with `safe` a safe value, takes that instead of ours.
        """
        theirs: SignalValues = {}
        for key, own in (self.write or {}).items():
            if key not in COUNTERS:
                fixed = own.safe if safe and own.safe is not None else own.value
                theirs |= own.spread(key, own.clamped(ours.get(key, 0.0)) if fixed is None else fixed, safe)
            elif key in ours:
                theirs |= own.spread(key, ours[key])
        return theirs


class Hardware(Outside):
    """A device. Its durations are on the wall clock. With no `write` and `read`, it has the default map."""

    host: Annotated[str, Field(pattern=r"^[\w:-]{1,63}(\.[\w-]{1,63})*$")] = LOOPBACK
    port: Port
    every: Wait = 1.0
    """How often set-points are repeated and readings are taken."""
    timeout: Wait = 1.0
    """How long an answer may take."""
    max_age: Wait = 5.0
    """A reading that is older than this at the step's end is stale."""
    give_up: Wait = 10.0
    """The run stops once a reading has been faulty, or set-points undelivered, for this long."""
    lease: Wait | None = None
    """How long set-points outlast their step while the run shows no progress. By default two steps, and at
    least 10s."""

    @model_validator(mode="after")
    def _often_enough(self) -> Self:
        if self.every > self.max_age or self.every >= self.give_up:
            raise ValueError(
                f"every ({self.every:g}s) must be at most max_age ({self.max_age:g}s), "
                f"and below give_up ({self.give_up:g}s)"
            )
        return self

    def laid_out(self, written: Sequence[str], read: Sequence[str]) -> Self:
        """The same device with a map for these attributes."""
        return self.model_validate(
            self.dump() | {"write": {key: {} for key in written}, "read": {key: {} for key in read}}
        )

    @property
    def address(self) -> str:
        """`HOST:PORT`."""
        return f"{self.host}:{self.port}"

    @property
    def where(self) -> str:
        """What messages call it."""
        raise NotImplementedError

    @property
    def shares(self) -> bool:
        """Whether components at its address use one connection."""
        return False


class Tls(Record):
    """The certificates for an encrypted connection to the broker."""

    ca: File | None = None
    """The authority that signed the broker's certificate. By default those that the system trusts."""
    certificate: File | None = None
    """A client certificate."""
    key: File | None = None
    """Its private key, if that is a file of its own."""


class Mqtt(Hardware):
    """A device behind an MQTT broker.

    Its durations are on the wall clock. With no `write` and `read`, it has the default map.
    """

    adapter = "Mqtt"
    extra = "mqtt"

    port: Port = 1883
    topic: str | None = None
    """Set-points go to TOPIC/set and readings come from TOPIC/state. By default microgrid/NAME."""
    username_env: str | None = None
    """The environment variable that holds the user name."""
    password_env: str | None = None
    """The environment variable that holds the password."""
    tls: Tls | None = None
    """`true`, or the certificates."""
    write: dict[str, Published] | None = None
    read: dict[str, Published] | None = None

    _exact = field_validator("topic")(exact_topic)

    @field_validator("tls", mode="before")
    @classmethod
    def _switch(cls, tls: object) -> object:
        return ({} if tls else None) if isinstance(tls, bool) else tls

    @model_validator(mode="after")
    def _has_user(self) -> Self:
        if self.password_env and not self.username_env:
            raise ValueError("password_env needs a username_env")
        return self

    @model_validator(mode="after")
    def _one_bare_value_a_topic(self) -> Self:
        points = points_of(self.write)
        for key, point in points.items():
            others = [name for name, own in points.items() if own.topic == point.topic and name != key]
            if point.topic and not point.name and others:
                raise ValueError(f"{key} and {others[0]} share a topic, so each needs a name")
        return self

    @property
    def where(self) -> str:
        """Its broker."""
        return f"its device at the MQTT broker {self.address}"

    def modules(self) -> list[str]:
        """The client."""
        return ["paho"]

    def files(self) -> list[str]:
        """Its certificates and its key."""
        return [given.file for _, given in self.tls or () if given]

    def secrets(self) -> list[str]:
        """Those of its user name and its password."""
        return [name for name in (self.username_env, self.password_env) if name]

    def action(self) -> str:
        """It opens a connection, and may send secrets over it."""
        sent = f", and send it ${' and $'.join(self.secrets())}" if self.secrets() else ""
        return f"connect to the MQTT broker {self.address} {'with' if self.tls else 'without'} TLS{sent}"


class Tcp(Hardware):
    """A device that exchanges plain messages over TCP.

    Its durations are on the wall clock. With no `write` and `read`, it has the default map.
    """

    adapter = "Datagram"

    format: Literal["json", "float32", "float64"] = "json"
    """A JSON object and a newline, or bare numbers in the order of the map."""
    byte_order: Literal["big", "little"] = "little"
    """Of bare numbers."""
    shared: bool | None = None
    """Whether all components that have this key and this address exchange one frame."""
    write: dict[str, Slot] | None = None
    read: dict[str, Slot] | None = None

    @model_validator(mode="after")
    def _indexed_numbers(self) -> Self:
        for key, point in (*points_of(self.write).items(), *points_of(self.read).items()):
            if point.index is not None and self.format == "json":
                raise ValueError(f"{key} has an index, which needs the format float32 or float64")
        return self

    @property
    def where(self) -> str:
        """Its protocol and address."""
        return f"the {type(self).__name__.upper()} device {self.address}"

    @property
    def shares(self) -> bool:
        """Only if it is `shared`, since a device may tell its components apart by their sockets."""
        return bool(self.shared)

    def action(self) -> str:
        """It opens a connection."""
        return f"connect to the TCP device {self.address}"


class Udp(Tcp):
    """A device that exchanges plain messages as UDP datagrams.

    Its durations are on the wall clock. With no `write` and `read`, it has the default map.
    """

    listen: Endpoint | None = None
    """`PORT` or `HOST:PORT` on this machine, for a device that does not reply to the sender."""

    def action(self) -> str:
        """It sends datagrams, and may listen on a port."""
        listening = f", and listen on {self.listen}" if self.listen else ""
        return f"send UDP datagrams to {self.address}{listening}"
