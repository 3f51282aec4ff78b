"""Failures, deratings and returns of a component."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from ...core.arrays import Array
from ...core.clock import Clock, Window, parse_moment
from ...core.context import context_of
from ...core.record import Record, Share


class Event(Record):
    """From `at` on, until its next event, a component has this share of its ratings.

    They are a unit's output, a store's or a lot's power, a building's heating and cooling, and a load's
    demand."""

    at: str
    """Date and time. It holds from the step in which it falls."""
    available: Share
    """0 if it fails, 1 if it returns, and between them if it is derated."""
    announced: bool = True
    """Whether controllers know of it beforehand. Otherwise they notice it one step later."""

    @field_validator("at", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> str:
        return str(value)

    @model_validator(mode="after")
    def _readable(self, info: ValidationInfo) -> Self:
        self.step(context_of(info).clock)
        return self

    def step(self, clock: Clock) -> int:
        """The step in which it falls, which may lie outside the run."""
        return int(self.seconds(clock) // clock.step)

    def seconds(self, clock: Clock) -> float:
        """Its time, in seconds from the run's start."""
        return parse_moment(self.at, clock.zone) - clock.start_unix


def availability(events: Sequence[Event], clock: Clock) -> Array:
    """The share of its ratings that a component has in each step."""
    share = np.ones(clock.steps)
    for event in sorted(events, key=lambda event: event.seconds(clock)):
        share[max(event.step(clock), 0) :] = event.available
    return share


def expected(events: Sequence[Event], clock: Clock, window: Window) -> Array:
    """The availability over a window, as it is known at the window's start."""
    known = [event for event in events if event.announced or event.step(clock) < window.first]
    return availability(known, clock)[window.slice]


def news(events: Sequence[Event], clock: Clock) -> set[int]:
    """The steps at which `expected` changes."""
    return {event.step(clock) + 1 for event in events if not event.announced}
