"""A plan for the rest of a horizon."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Array
from ...core.links import Json
from ..blocks.interface import NO_SCHEDULE, Schedule

# How far a measured state may be from the planned one before the plan is out of date.
TOLERANCES = {"soc": 1e-4, "temp_c": 0.01, "energy_kwh": 0.005, "owed_kwh": 0.005}


@dataclass(frozen=True)
class Orders:
    """The part of a plan that the real-time layer follows."""

    first: int
    schedules: dict[str, Schedule]

    @classmethod
    def merged(cls, messages: list[Json]) -> Orders:
        """From the messages of the manager and of the agents, each of which has some of the schedules."""
        schedules: dict[str, Schedule] = {}
        for message in messages:
            for name, schedule in message["schedules"].items():
                schedules[name] = schedules.get(name, NO_SCHEDULE).plus(Schedule(**schedule))
        return cls(messages[0]["first"], schedules)

    def message(self) -> Json:
        return {"first": self.first, "schedules": {name: s._asdict() for name, s in self.schedules.items()}}

    def since(self, step: int) -> Orders:
        def rest(lists: Json) -> Json:
            return {key: values[step - self.first :] for key, values in lists.items()}

        return Orders(
            step, {name: Schedule(*map(rest, schedule)) for name, schedule in self.schedules.items()}
        )

    def setpoints(self, step: int) -> dict[str, Json]:
        return {
            name: {attr: values[step - self.first] for attr, values in schedule.setpoints.items()}
            for name, schedule in self.schedules.items()
        }

    def foresaw(self, step: int, states: dict[str, Json]) -> bool:
        """Whether the states measured at the start of a step are those that the plan expected."""
        return step == self.first or all(
            _close(states[name][key], values[step - self.first - 1], TOLERANCES.get(key, 0.0))
            for name, schedule in self.schedules.items()
            for key, values in schedule.states.items()
        )


def _close(measured: Any, planned: Any, tolerance: float) -> bool:
    measured, planned = np.asarray(measured, dtype=float), np.asarray(planned, dtype=float)
    return measured.shape == planned.shape and bool((np.abs(measured - planned) <= tolerance).all())


class Hints(NamedTuple):
    """What a plan leaves for the next one of its horizon to start from."""

    first: int
    commitment: dict[str, list[float]]
    """Each integer variable's values from step `first` on."""
    excess: float
    """How far the plan lay above its relaxation. A re-plan that lies no further above need not branch."""
    flows: list[list[float]]
    """The inputs of the network model, at which to take the first tangents."""
    prices: Mapping[str, Array] = {}
    """The prices at which to open the rounds, named as in `Plan.prices`."""
    agreed: Mapping[str, Json] = {}
    """Each agent's `p_kw` and `carriers`, to which it is held if it falls silent."""


@dataclass(frozen=True)
class Plan:
    orders: Orders
    p_kw: dict[str, Array]
    """Of each component, and of the grid."""
    prices: dict[str, Array]
    """What one more kWh at each component's bus would cost the site, if the method has prices.

    Those of heat and cooling are under `grid.heat` and `grid.cooling`.
    """
    objective: float
    bound: float | None
    status: str
    """`optimal` within the gap, stopped by a `limit`, `stalled` since nothing improved it, or `unproved`."""
    caveats: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hints: Hints | None = None
    rounds: list[tuple[float, float | None]] = field(default_factory=list)
    """Objective and bound after each round."""
    scope: str = "every zone, car and unit"
    """The model for which the objective and the bound hold."""
    tables: Json = field(default_factory=dict)
    """Further rows for the result tables, as `{table: {column: [values]}}`."""
    commits: bool = False
    """Whether re-plans must keep units on and off as planned here."""
    resumable: bool = True
    """Whether its set-points have the form in which agents can take them up in a re-plan."""
