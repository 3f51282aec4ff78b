"""The settings of the particle swarm."""

from typing import Annotated

from pydantic import Field

from ...core.record import Count, NonNegative, Record, Share


class Swarm(Record):
    """The particle swarm of `aggregate` and `two-level`. The papers give no settings, so all are assumed."""

    particles: Annotated[Count, Field(ge=2, le=10_000)] = 40
    """Size of the swarm."""
    iterations: Annotated[Count, Field(ge=1, le=100_000)] = 300
    """Most moves of each particle."""
    inertia: Share = 0.73
    """Share of its velocity that a particle keeps."""
    own_pull: NonNegative = 1.5
    """Acceleration towards its own best position."""
    swarm_pull: NonNegative = 1.5
    """Acceleration towards the best position of all."""
