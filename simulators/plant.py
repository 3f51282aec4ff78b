"""The simulator of a component, which steps in two halves when a grid answers it.

First the device offers its power and how far it could move. The grid answers in a same-time loop, and only
then does the device advance its state. With no grid, it gets what it offered.
"""

from typing import Any, ClassVar, Generic, TypeVar

from ..core.clock import Clock
from ..core.errors import RunError
from ..core.links import Json
from ..models.common.penalties import Penalties
from ..models.common.weather import QUANTITIES
from ..models.components.component import Component
from ..models.components.events import availability
from ..models.grid.balance import Answer, Offer
from ..models.kinds import KINDS
from .base import Entity, Inputs, Stepper, describe, single

Params = TypeVar("Params", bound=Component)
TERMINAL_OUTPUTS = ("q_kvar", "v_pu")


class Device(Generic[Params]):
    """The running physics of one component."""

    def __init__(self, params: Params, clock: Clock, penalties: Penalties) -> None:
        self.params = params
        self.clock = clock
        self.penalties = penalties
        self.state = params.initial_state()
        """What a controller may measure. It is replaced each step, never changed in place."""
        self.available: list[float] = availability(params.events, clock).tolist()
        """The share of its ratings that it has in each step."""

    def offer(self, step: int, given: Json) -> Offer:
        """What it would do with these set-points and this weather."""
        raise NotImplementedError

    def advance(self, step: int, offer: Offer, answer: Answer) -> Json:
        """Carry out the answer, and return its outputs. `rows` among them are records for result tables."""
        raise NotImplementedError


class Plant(Entity):
    def __init__(self, device: Device[Any], with_grid: bool) -> None:
        self._device = device
        self._with_grid = with_grid
        self._offer = Offer()
        self._needs = device.params.weather_needs()
        self._values: Json = dict.fromkeys((*device.params.outputs, *TERMINAL_OUTPUTS))
        self.outputs = self._values | {"state": device.state}

    def step(self, step: int, inputs: Inputs) -> None:
        device, name = self._device, self._device.params.name
        if "answers" in inputs:
            (answers,) = inputs["answers"].values()
            self._advance(step, Answer(**answers[name]))
            return
        given = single(inputs, (*device.params.setpoints, *self._needs), name)
        if missing := [quantity for quantity in self._needs if quantity not in given]:
            raise RunError(f"{name} needs these inputs from the weather: {', '.join(missing)}")
        offer = self._offer = device.offer(step, given)
        if self._with_grid:
            self.outputs = self._values | {"state": device.state, "offer": offer._asdict()}
        else:
            self._advance(step, offer.granted())

    def _advance(self, step: int, answer: Answer) -> None:
        results = self._device.advance(step, self._offer, answer)
        rows = {"rows": results.pop("rows")} if "rows" in results else {}
        self._values = {"p_kw": answer.p_kw, "q_kvar": answer.q_kvar, "v_pu": answer.v_pu} | results
        self.outputs = self._values | {"state": self._device.state} | rows


class PlantSimulator(Stepper):
    """Subclasses name their `model`, which is the component's `type` in CamelCase, and their `device`."""

    device: ClassVar[type[Device[Any]]]

    @property
    def _type(self) -> str:
        return next(name for name, kind in KINDS.items() if kind.model_name() == self.model)

    def description(self) -> Json:
        kind = KINDS[self._type]
        attrs = (*kind.setpoints, *QUANTITIES, *kind.outputs, *TERMINAL_OUTPUTS, "state")
        return describe(kind.keys(), attrs, inbox=["answers"], outbox=["offer", "rows"])

    def entity(self, name: str, params: Json) -> Entity:
        kind = self._type
        component = KINDS[kind].parse(params | {"type": kind, "name": name}, self.context)
        return Plant(self.device(component, self.clock, self.penalties), self.with_grid)


def above_noise(amount: float) -> float:
    """A shortfall, unless it is only a solver's rounding."""
    return float(amount) if amount > 1e-5 else 0.0
