"""What every protocol offers: one connection, over which one or more components are written and read."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple, TypeVar

from ....models.external.channels import SignalValues
from ....models.external.devices import Hardware

Result = TypeVar("Result")
Heard = dict[str, float | str]
"""By point: their value, NaN for what is no number, or in words why there is none."""
NO_VALUE = "it is marked as having no value; if that stands for a number, give no_value_as"
MOST_AT_ONCE = 1000
"""Messages taken in one go, so that a flood cannot hold up the set-points."""


class Refusal(OSError):
    """The other end is there, and has said no."""


class BadMap(ValueError):
    """The device has not what the map needs, so that trying again is of no use."""


class Delivery(NamedTuple):
    """What a write has come to."""

    sent: SignalValues
    """By point, after rounding."""
    saturated: Collection[str] = ()
    """The points that could not hold their values."""
    warnings: Collection[str] = ()


class Link:
    """It connects when it must. A component's result is an `OSError` if it could not be reached."""

    def __init__(self, devices: Mapping[str, Hardware]) -> None:
        self.devices = dict(devices)
        self.raw: dict[tuple[str, str], str] = {}
        """By component and point, what was last read, where that tells more than its number."""

    def prepare(self, name: str) -> None:
        """Complete a component's entry in `devices` by asking the device. It writes nothing."""

    def write(self, values: Mapping[str, SignalValues], last: bool = False) -> dict[str, Delivery | OSError]:
        """Send each component's values. The `last` ones are the safe set-points, and get every effort."""
        raise NotImplementedError

    def leave(self, safe: Mapping[str, SignalValues]) -> dict[str, str]:
        """Send the safe set-points. Returns, for each component that did not get them, why."""
        unsafe = dict.fromkeys(safe, "")
        for _ in range(2):  # the first try may only find that the connection has broken
            results = self.write({name: safe[name] for name in unsafe}, last=True) if unsafe else {}
            unsafe = {name: reason(own) for name, own in results.items() if isinstance(own, OSError)}
        return unsafe

    def read(self, names: Collection[str], wait_s: float) -> dict[str, Heard | OSError]:
        """What has come since the last call, or does meanwhile: at least for these components."""
        raise NotImplementedError

    def discard(self) -> None:
        """Forget what has come."""

    def close(self) -> None:
        """Drop the connection. The next use opens a new one."""


def for_each(names: Iterable[str], call: Callable[[str], Result]) -> dict[str, Result | OSError]:
    """The result of a call for each name, or its failure."""
    results: dict[str, Result | OSError] = {}
    for name in names:
        try:
            results[name] = call(name)
        except OSError as error:
            results[name] = error
    return results


def merged(earlier: Heard, later: Heard) -> Heard:
    """The latest number of each point, or else the latest reason why it has none."""
    numbers = {
        key: own for heard in (earlier, later) for key, own in heard.items() if not isinstance(own, str)
    }
    return earlier | later | numbers


def reason(error: OSError) -> str:
    """Its words, without its number."""
    return error.strerror or str(error)
