"""One component over a horizon: what it could do, and what it is planned to do."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...core.arrays import Array, Floats
from ...models.common.setpoints import Setpoint

Entry = TypeVar("Entry")


class Reach(NamedTuple):
    """A component's operating range: what it could do in each step, whatever its plan."""

    low_kw: Array
    high_kw: Array
    forming_kw: Array
    """Its rating, where it can hold up an island."""
    reactive_share: Array

    @classmethod
    def of(
        cls,
        steps: int,
        low_kw: Floats,
        high_kw: Floats,
        forming_kw: Floats = 0.0,
        reactive_share: Floats = 0.0,
    ) -> Reach:
        """From numbers that hold for all steps, or from arrays."""
        return cls(*(np.zeros(steps) + values for values in (low_kw, high_kw, forming_kw, reactive_share)))

    def plus(self, other: Reach) -> Reach:
        """The range of two parts of a component together."""
        return Reach(*(np.array(self) + np.array(other)))


class Schedule(NamedTuple):
    """A component's plan, with one entry a step in every list. It holds no arrays, and so survives JSON."""

    setpoints: Mapping[str, Sequence[Setpoint]]
    states: Mapping[str, Sequence[object]]
    """Under each key of the kind's state, what the plant should report at the end of each step."""

    def plus(self, other: Schedule) -> Schedule:
        """The schedules of two parts of a component as one."""
        return Schedule({**self.setpoints, **other.setpoints}, {**self.states, **other.states})

    def like(self, part: Schedule) -> Schedule:
        """Those of its set-points and states that a part of the component has."""
        return Schedule(
            {attr: self.setpoints[attr] for attr in part.setpoints},
            {key: self.states[key] for key in part.states},
        )

    def moved(self, passed: int, count: int) -> Schedule:
        """The `count` steps after so many have passed. Its last step is repeated where it ends sooner."""

        def cut(values: Sequence[Entry]) -> list[Entry]:
            left = list(values[passed : passed + count])
            return left + [values[-1]] * (count - len(left))

        return Schedule(
            {attr: cut(values) for attr, values in self.setpoints.items()},
            {key: cut(values) for key, values in self.states.items()},
        )


NO_SCHEDULE = Schedule({}, {})
