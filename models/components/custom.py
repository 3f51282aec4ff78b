"""A kind of component that the user writes: one electric power, and a state of its own."""

from typing import Annotated, Any

from pydantic import JsonValue

from ...core.links import Json
from ...core.plugins import blamed, imported, named
from ...core.record import NonNegative, Number
from .component import Consumer


class Custom(Consumer):
    """A device that is simulated and planned by [your own class](extending.md#a-kind-of-component)."""

    setpoints = ("set_p_kw",)
    outputs = ("p_kw", "running_cost")

    use: Annotated[str, named("kinds")]
    """The class, as `module:name` or by the name of its entry point."""
    parameters: dict[str, JsonValue] = {}  # noqa: RUF012
    """The keyword arguments with which it is made."""
    state: dict[str, Number] = {}  # noqa: RUF012
    """Its state when the run starts."""
    draws_kw: NonNegative = 0.0
    """The most that it can draw."""
    gives_kw: NonNegative = 0.0
    """The most that it can feed in."""

    def initial_state(self) -> Json:
        return dict(self.state)

    def made(self) -> Any:
        kind = imported(self.use)
        with blamed(self.use):
            return kind(**self.parameters)
