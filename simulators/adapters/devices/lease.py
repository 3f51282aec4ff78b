"""How long a device may hold its set-points while the run shows no sign of life."""

from collections.abc import Callable
from math import inf
from time import monotonic

LEAST_S = 10.0
STEPS = 2


class Lease:
    """It runs from the end of the step, or from the last progress of a solve if that is later."""

    def __init__(self, lengths_s: list[float | None], extended: Callable[[float], None]) -> None:
        """The shortest of these holds, with None for the default. `extended` learns of each new end."""
        self._lengths_s, self._extended = lengths_s, extended
        self.length_s = LEAST_S
        self.ends_at = inf
        self.expiries = 0
        """How often it has been granted again after it had run out."""

    @property
    def has_expired(self) -> bool:
        """Once it has, only new set-points bring it back."""
        return monotonic() > self.ends_at

    def grant(self, step_ends_at: float, step_s: float) -> None:
        """For new set-points, whose step lasts `step_s` on the wall clock."""
        self.length_s = min(given or max(LEAST_S, STEPS * step_s) for given in self._lengths_s)
        self.expiries += self.has_expired
        self.ends_at = step_ends_at + self.length_s
        self._extended(self.ends_at)

    def renew(self) -> None:
        """The run has made progress."""
        now = monotonic()
        if now <= self.ends_at < now + self.length_s:
            self.ends_at = now + self.length_s
            self._extended(self.ends_at)
