"""The simulator of a component, which steps in two halves when a grid answers it.

First the device offers its power and how far it could move. The grid answers in a same-time loop, and only
then does the device advance its state. With no grid, it gets what it offered.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Generic, NamedTuple, TypeVar

from mosaik_api_v3.types import ModelDescription

from ..core.cells import Tables
from ..core.clock import Clock
from ..core.errors import RunError
from ..core.links import Json
from ..core.simulator import Inputs, describe
from ..models.common.offers import Answer, Offer
from ..models.common.penalties import Penalties
from ..models.common.setpoints import Setpoints, as_setpoints
from ..models.common.weather import QUANTITIES, Conditions
from ..models.components.component import Component, State
from ..models.components.events import availability
from ..models.kinds import KINDS
from .base import Entity, Stepper, single

Params = TypeVar("Params", bound=Component, covariant=True)
TERMINAL_OUTPUTS = ("q_kvar", "v_pu")


class Outputs(NamedTuple):
    """What a component did in a step."""

    values: dict[str, float]
    """Its mosaik outputs, beside the power that the grid's answer gives."""
    rows: Tables = {}  # noqa: RUF012
    """Records for the result tables."""

    def plus(self, values: Mapping[str, float]) -> "Outputs":
        """With more values, or with others in the place of some."""
        return Outputs({**self.values, **values}, self.rows)


class Device(Generic[Params]):
    """The running physics of one component."""

    def __init__(self, params: Params, clock: Clock, penalties: Penalties) -> None:
        self.params = params
        self.clock = clock
        self.penalties = penalties
        self.state: State = params.initial_state()
        """What a controller may measure. It is replaced each step, never changed in place."""
        # The list of a device with no events takes no memory for its numbers.
        self.available: list[float] = (
            availability(params.events, clock).tolist() if params.events else [1.0] * clock.steps
        )
        """The share of its ratings that it has in each step."""

    def offer(self, step: int, given: Setpoints, weather: Conditions) -> Offer:
        """What it would do with these set-points and this weather."""
        raise NotImplementedError

    def advance(self, step: int, offer: Offer, answer: Answer) -> Outputs:
        """Carry out the answer, and move its state to the end of the step."""
        raise NotImplementedError


class Plant(Entity):
    """A component's entity. It turns what comes over the links into records for its device, and back."""

    def __init__(self, device: Device[Component], with_grid: bool) -> None:
        self._device = device
        self._with_grid = with_grid
        self._offer = Offer()
        self._needs = device.params.weather_needs()
        self._values: Mapping[str, float | None] = dict.fromkeys((*device.params.outputs, *TERMINAL_OUTPUTS))
        self.outputs = {**self._values, "state": device.state}

    def step(self, step: int, inputs: Inputs) -> None:
        """Make an offer, or advance once the grid has answered it."""
        device = self._device
        if answer := answer_in(inputs, device.params.name):
            self._advance(step, answer)
            return
        offer = self._offer = device.offer(step, *received(inputs, device.params, self._needs))
        if self._with_grid:
            self.outputs = {**self._values, "state": device.state, "offer": offer.to_json()}
        else:
            self._advance(step, offer.granted())

    def _advance(self, step: int, answer: Answer) -> None:
        values, rows = self._device.advance(step, self._offer, answer)
        self._values = at_terminal(answer) | values
        self.outputs = {**self._values, "state": self._device.state, **({"rows": rows} if rows else {})}


def answer_in(inputs: Inputs, name: str) -> Answer | None:
    """The grid's answer to a component, if this is the second half of the step."""
    if "answers" not in inputs:
        return None
    (answers,) = inputs["answers"].values()
    return Answer.from_json(answers[name])


def received(inputs: Inputs, part: Component, needs: Sequence[str]) -> tuple[Setpoints, dict[str, float]]:
    """A component's set-points, and the quantities of the weather that it `needs`."""
    setpoints, weather = single(inputs, part.setpoints, part.name), single(inputs, needs, part.name)
    if len(weather) < len(needs):
        missing = [quantity for quantity in needs if quantity not in weather]
        raise RunError(f"{part.name} needs these inputs from the weather: {', '.join(missing)}")
    return as_setpoints(setpoints), weather


def at_terminal(answer: Answer) -> dict[str, float | None]:
    """The outputs that every component takes from the grid's answer."""
    return {"p_kw": answer.p_kw, "q_kvar": answer.q_kvar, "v_pu": answer.v_pu}


class PlantSimulator(Stepper):
    """Subclasses name their `model`, which is the component's `type` in CamelCase, and their `device`."""

    device: ClassVar[type[Device[Component]]]

    @property
    def _type(self) -> str:
        return next(name for name, kind in KINDS.items() if kind.model_name() == self.model)

    def description(self) -> ModelDescription:
        """The keys, set-points and outputs of its kind, and its links to the grid."""
        kind = KINDS[self._type]
        attrs = (*kind.setpoints, *QUANTITIES, *kind.outputs, *TERMINAL_OUTPUTS, "state")
        return describe(kind.keys(), attrs, inbox=["answers"], outbox=["offer", "rows"])

    def entity(self, name: str, params: Json) -> Entity:
        """A component with these parameters."""
        kind = self._type
        component = KINDS[kind].parse(params | {"type": kind, "name": name}, self.context)
        return Plant(self.device(component, self.clock, self.penalties), self.with_grid)
