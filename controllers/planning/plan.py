"""A plan for the rest of a horizon and its look-ahead."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Array
from ...core.cells import Tables
from ...core.clock import Window
from ...core.links import Json
from ...models.common.setpoints import Setpoints, as_setpoints
from ...models.components.component import State
from .schedule import NO_SCHEDULE, Schedule

# How far a measured state may be from the planned one before the plan is out of date.
TOLERANCES = {"soc": 1e-4, "temp_c": 0.01, "energy_kwh": 0.005, "owed_kwh": 0.005}


@dataclass(frozen=True)
class Orders:
    """The part of a plan that the real-time layer follows."""

    first: int
    schedules: dict[str, Schedule]

    @classmethod
    def merged(cls, parts: Sequence[Orders]) -> Orders:
        """The orders of the manager and of the agents as one. All must begin at the same step."""
        schedules: dict[str, Schedule] = {}
        for part in parts:
            for name, schedule in part.schedules.items():
                schedules[name] = schedules.get(name, NO_SCHEDULE).plus(schedule)
        return cls(parts[0].first, schedules)

    def to_json(self) -> Json:
        """The orders as they cross the link to the real-time layer. Their long lists are not copied."""
        return {"first": self.first, "schedules": {name: s._asdict() for name, s in self.schedules.items()}}

    @classmethod
    def from_json(cls, values: Json) -> Orders:
        """The orders that `to_json` wrote."""
        return cls(values["first"], {name: Schedule(**own) for name, own in values["schedules"].items()})

    def over(self, window: Window) -> Orders:
        """The orders for a later window, as a first guess for its plan."""
        passed = window.first - self.first
        return Orders(
            window.first, {name: own.moved(passed, len(window)) for name, own in self.schedules.items()}
        )

    def setpoints(self, step: int) -> dict[str, Setpoints]:
        """Each component's set-points for one step."""
        return {
            name: as_setpoints(
                {attr: values[step - self.first] for attr, values in schedule.setpoints.items()}
            )
            for name, schedule in self.schedules.items()
        }

    def foresaw(self, step: int, states: Mapping[str, State]) -> bool:
        """Whether the states measured at the start of a step are those that the plan expected."""
        return step == self.first or all(
            _close(states[name][key], values[step - self.first - 1], TOLERANCES.get(key, 0.0))
            for name, schedule in self.schedules.items()
            for key, values in schedule.states.items()
        )


def _close(measured: object, planned: object, tolerance: float) -> bool:
    if isinstance(measured, float) and isinstance(planned, float):
        return abs(measured - planned) <= tolerance
    found, expected = np.asarray(measured, dtype=float), np.asarray(planned, dtype=float)
    return found.shape == expected.shape and bool((np.abs(found - expected) <= tolerance).all())


@dataclass(frozen=True)
class Directive:
    """What the manager sends to the real-time layer when it has a new plan."""

    orders: Orders
    """For the components that it has planned itself."""
    agents: list[str]
    """The agents whose own orders complete the plan."""
    promise_kw: list[float] | None = None
    """The import that is promised for each step, when a horizon begins."""

    def to_json(self) -> Json:
        """The directive as it crosses the link."""
        return self.orders.to_json() | {"agents": self.agents, "promise_kw": self.promise_kw}

    @classmethod
    def from_json(cls, values: Json) -> Directive:
        """The directive that `to_json` wrote."""
        return cls(Orders.from_json(values), values["agents"], values["promise_kw"])


class Agreed(NamedTuple):
    """What an agent has agreed to draw: a row of electricity, and one for each of its `carriers`."""

    p_kw: Array
    carriers: list[str]


class Hints(NamedTuple):
    """What a plan leaves for the next one to start from."""

    first: int
    commitment: dict[str, list[float]]
    """Each integer variable's values from step `first` on."""
    excess: float
    """How far the plan lay above its relaxation. A re-plan that lies no further above need not branch."""
    flows: list[list[float]]
    """The inputs of the network model, at which to take the first tangents."""
    prices: Mapping[str, Array] = {}
    """The prices at which to open the rounds, named as in `Plan.prices`."""
    agreed: Mapping[str, Agreed] = {}
    """By agent. One that falls silent is held to this."""
    multipliers: Array | None = None
    """Of the network's limits by step, if the first-order master made the plan."""

    def over(self, window: Window, values: ArrayLike) -> Array:
        """One of its arrays for a later window. The last step is repeated where it ends sooner."""
        steps = np.arange(window.first, window.stop) - self.first
        return np.take(np.asarray(values, dtype=float), steps, axis=-1, mode="clip")

    def carried_over(self, window: Window, horizon: int, buy_per_kwh: Array) -> Hints | None:
        """For the next horizon's plan, if they reach into it. What they lack is as one horizon earlier."""
        known = self.first + len(next(iter(self.prices.values()), ()))
        if known - window.first < horizon:
            return None
        steps = np.arange(window.first, window.stop)
        steps -= horizon * np.maximum((steps - known) // horizon + 1, 0)
        dearer = buy_per_kwh - buy_per_kwh[steps - window.first]
        return Hints(
            window.first,
            {
                name: np.take(values, steps - self.first, mode="clip").tolist()
                for name, values in self.commitment.items()
            },
            0.0,
            [np.take(values, steps - self.first).tolist() for values in self.flows],
            {
                name: values[steps - self.first] + dearer * ("." not in name)
                for name, values in self.prices.items()
            },
            multipliers=None if self.multipliers is None else self.multipliers[:, steps - self.first],
        )


@dataclass(frozen=True)
class Plan:
    """What a method returns: the orders, the powers and prices that go with them, and how good they are."""

    orders: Orders
    p_kw: dict[str, Array]
    """Of each component, and of the grid."""
    prices: dict[str, Array]
    """What one more kWh at each component's bus would cost the site, if the method has prices.

    Those of heat and cooling are under `grid.heat` and `grid.cooling`.
    """
    objective: float
    bound: float | None
    status: Literal["optimal", "rounded", "limit", "stalled", "unproved"]
    """`optimal` within the gap, stopped by a `limit`, `stalled` since nothing improved it, or `unproved`."""
    caveats: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hints: Hints | None = None
    rounds: list[tuple[float, float | None]] = field(default_factory=list)
    """Objective and bound after each round."""
    scope: str = "every zone, car and unit"
    """The model for which the objective and the bound hold."""
    tables: Tables = field(default_factory=dict)
    """Further rows for the result tables."""
    margin_costs: Array | None = None
    """What the margins for forecast errors cost in each step, at the shadow prices of their limits."""
    later_cost: float = 0.0
    """The part of the objective that lies past the horizon."""
    commits: bool = False
    """Whether re-plans must keep units on and off as planned here."""
    resumable: bool = True
    """Whether its set-points have the form in which agents can take them up in a re-plan."""
