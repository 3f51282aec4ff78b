"""What every mosaik simulator of this package shares: stepping on the run's clock, and its links."""

from collections.abc import Awaitable, Generator, Iterable, Mapping
from functools import cached_property, lru_cache
from typing import TypeVar

import mosaik_api_v3
from mosaik_api_v3.types import ModelDescription, OutputData, OutputRequest

from .clock import Clock
from .links import Json

Inputs = dict[str, Json]
"""What reaches one entity: for each attribute, the value from each source."""
Sent = TypeVar("Sent")
Awaiting = Generator[Awaitable[object], object, Sent]
"""A method of a simulator that yields to mosaik what it waits for."""


def describe(
    params: Iterable[str], attrs: Iterable[str], inbox: Iterable[str] = (), outbox: Iterable[str] = ()
) -> ModelDescription:
    """A model's mosaik description. `inbox` and `outbox` carry events; all other attributes are values."""
    return {
        "public": True,
        "params": list(dict.fromkeys(["name", *params])),
        "attrs": list(dict.fromkeys([*attrs, *inbox, *outbox])),
        "trigger": list(inbox),
        "non-persistent": list(outbox),
    }


def by_sender(values: Mapping[str, Sent]) -> dict[str, Sent]:
    """An input's values by the entity that sent each. They are sorted, so that arrival decides no tie."""
    return {name: values[source] for name, source in _senders(tuple(values))} if values else {}


@lru_cache(maxsize=32)
def _senders(sources: tuple[str, ...]) -> list[tuple[str, str]]:
    return sorted({source.partition(".")[2]: source for source in sources}.items())


class ClockedSimulator(mosaik_api_v3.Simulator):
    """A simulator that steps in every step of its `clock`, which `init` must set."""

    clock: Clock

    def __init__(self, models: Mapping[str, ModelDescription]) -> None:
        # Hybrid, since mosaik 3.6 slows down with event-based simulators in a loop.
        super().__init__({"type": "hybrid", "models": dict(models)})  # type: ignore[no-untyped-call]

    def outputs_of(self, entity: str) -> Mapping[str, object]:
        """What an entity has to send after the last step."""
        raise NotImplementedError

    def after(self, step: int) -> int | None:
        """The time of the next step, if there is one."""
        step_s, steps = self._pace
        return (step + 1) * step_s if step + 1 < steps else None

    @cached_property
    def _pace(self) -> tuple[int, int]:
        return self.clock.step_s, self.clock.steps

    def get_data(self, outputs: OutputRequest) -> OutputData:
        """Answers mosaik with the attributes that it asks for. An event that did not happen is left out."""
        ready = {name: self.outputs_of(name) for name in outputs}
        return {
            name: {a: ready[name][a] for a in attrs if a in ready[name]} for name, attrs in outputs.items()
        }
