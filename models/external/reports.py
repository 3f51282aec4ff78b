"""What a foreign plant tells of one step."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from .channels import SignalValues


class Reading(NamedTuple):
    """One measured value of a step, with its quality and its age on the wall clock."""

    quality: str
    """`fresh`, `stale`, `missing` or `absurd`. Only a fresh one has a value."""
    value: float | None = None
    age_s: float | None = None
    last: float | None = None
    """The last of the samples of which `value` may be the mean."""


class Sent(NamedTuple):
    """What became of one set-point on its way to a device."""

    outcome: Literal["sent", "saturated", "undelivered"]
    value: float | None = None
    """What the device was told after rounding, in our unit."""


class Report(NamedTuple):
    """All that a foreign plant has told of one step."""

    readings: dict[str, Reading]
    warnings: tuple[str, ...] = ()
    sent: Mapping[str, Sent] = {}
    """Only of a device."""

    def measured(self) -> SignalValues:
        """The readings that can be believed."""
        return {key: reading.value for key, reading in self.readings.items() if reading.value is not None}
