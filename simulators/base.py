"""What the plant's simulators share: the clock, entities by name, and reading inputs."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from math import isfinite
from typing import Any, ClassVar

import numpy as np
from mosaik_api_v3.types import CreateResult, InputData, Meta, ModelDescription
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.clock import Clock
from ..core.context import Context
from ..core.errors import InputError, RunError
from ..core.links import Json
from ..core.simulator import ClockedSimulator, Inputs
from ..models.common.penalties import Penalties


class Entity:
    """One entity of a simulator."""

    outputs: Mapping[str, object] = {}
    """What it sends after a step, by attribute. All of it must survive JSON."""

    def step(self, step: int, inputs: Inputs) -> None:
        """Read the inputs, and set `outputs`. In a same-time loop it is called again for the same step."""
        raise NotImplementedError

    def close(self) -> None:
        """Release what it holds, when the run ends for whatever reason."""


class Stepper(ClockedSimulator):
    """A simulator with one model, whose entities step together on the run's clock."""

    model: ClassVar[str]

    def __init__(self) -> None:
        super().__init__(self.models())
        self.entities: dict[str, Entity] = {}

    def models(self) -> dict[str, ModelDescription]:
        """Its mosaik models by name."""
        return {self.model: self.description()}

    def description(self) -> ModelDescription:
        """The parameters and attributes of its one model."""
        raise NotImplementedError

    def entity(self, name: str, params: Json) -> Entity:
        """A new entity with these parameters."""
        raise NotImplementedError

    def init(self, sid: str, time_resolution: float = 1.0, **settings: Any) -> Meta:
        """Takes a scenario's `start`, `timezone`, `duration`, `step`, `seed` and `penalties`."""
        if time_resolution != 1:
            raise InputError(f"{sid} counts time in seconds: the World needs time_resolution=1")
        self.penalties = Penalties.model_validate(settings.pop("penalties", {}))
        self.with_grid = bool(settings.pop("with_grid", False))
        seed = settings.pop("seed", 0)
        self.clock = Clock.model_validate(settings)
        self.context = Context(self.clock, seed)
        return self.meta

    def create(self, num: int, model: str, **params: Any) -> list[CreateResult]:
        """`num` entities. A single one takes its `name`, and several are numbered."""
        given = params.pop("name", None)
        created: list[CreateResult] = []
        for _ in range(num):
            name = given if given and num == 1 else f"{given or model.lower()}-{len(self.entities)}"
            if name in self.entities:
                raise InputError(f"there already is a {model} named {name!r}")
            self.entities[name] = self.entity(name, params)
            created.append({"eid": name, "type": model})
        return created

    def step(self, time: int, inputs: InputData, max_advance: int) -> int | None:
        """Step every entity, in the order in which they were made."""
        step = time // self._pace[0]
        for name, entity in self.entities.items():
            entity.step(step, inputs.get(name, {}))
        return self.after(step)

    def outputs_of(self, entity: str) -> Mapping[str, object]:
        """That entity's `outputs`."""
        return self.entities[entity].outputs

    def finalize(self) -> None:
        """Close every entity, even if some fail to."""
        failures = []
        for entity in self.entities.values():
            try:
                entity.close()
            except RunError as error:
                failures.append(str(error))
        if failures:
            raise RunError("; ".join(failures))


def single(inputs: Inputs, attrs: Iterable[str], owner: str) -> Json:
    """The value on each of these inputs that has one. Several sources, or a NaN, are an error."""
    values = {}
    for attr in attrs:
        for value in inputs[attr].values() if attr in inputs else ():
            if value is None:
                continue
            if attr in values:
                count = sum(each is not None for each in inputs[attr].values())
                raise RunError(f"{owner}.{attr} has {count} sources, and can follow only one")
            if not (isfinite(value) if type(value) is float else _is_finite(value)):
                raise RunError(f"{owner}.{attr} expected finite numbers, got {reprlib.repr(value)}")
            values[attr] = value
    return values


def _is_finite(value: ArrayLike | dict[str, ArrayLike]) -> bool:
    if isinstance(value, dict):
        return all(map(_is_finite, value.values()))
    if isinstance(value, list) and len(value) < 20 and all(type(each) is float for each in value):
        return all(map(isfinite, value))
    try:
        return bool(np.isfinite(value).all())
    except (TypeError, ValueError):
        return False


class Player(Entity):
    """An entity that plays series which are known beforehand."""

    def __init__(self, series: Mapping[str, Array]) -> None:
        self._series = {attr: np.asarray(values, dtype=float) for attr, values in series.items()}

    def step(self, step: int, inputs: Inputs) -> None:
        """Give each series' value for this step."""
        self.outputs = {attr: values.item(step) for attr, values in self._series.items()}
