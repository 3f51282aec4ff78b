"""An FMU's variables by name. An element of an FMI 3 array is `NAME[1]` or `NAME[1,2]`, counted from 1."""

import re
from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np

from ...core.errors import RunError, suggest
from ...models.external.foreign import Scalar


class Variables:
    """Reads and sets them, whatever their type. `params` may give the sizes of arrays."""

    def __init__(self, description: Any, params: Mapping[str, object], who: str) -> None:
        self._known = {variable.name: variable for variable in description.modelVariables}
        self._is_fmi_2, self._params, self._who = description.fmiVersion.startswith("2"), params, who
        self._places: dict[str, tuple[Any, int | None]] = {}

    def _shape(self, variable: Any) -> tuple[int, ...]:
        sizes = [
            own.start if own.start is not None else self._params.get(own.variable.name, own.variable.start)
            for own in getattr(variable, "dimensions", None) or ()
        ]
        return tuple(int(str(size)) for size in sizes)

    def check(self, name: str, is_read: bool = False) -> None:
        """Raise `RunError` unless there is such a variable or element. Only one number can be read."""
        found = None if name in self._known else re.fullmatch(r"(.+)\[(\d+(?:, ?\d+)*)\]", name)
        if (stem := found[1] if found else name) not in self._known:
            raise RunError(f"{self._who} has no variable {name!r}; {suggest(name, self._known)}")
        variable, index = self._known[stem], [int(n) - 1 for n in found[2].split(",")] if found else []
        shape = self._shape(variable)
        ends = f"{stem}[{','.join('1' for _ in shape)}] to {stem}[{','.join(map(str, shape))}]"
        if found and (
            len(index) != len(shape) or not all(0 <= n < m for n, m in zip(index, shape, strict=True))
        ):
            raise RunError(
                f"{self._who} has no {name}: " + (f"it has {ends}" if shape else f"{stem} is no array")
            )
        if is_read and not found and prod(shape) != 1:
            raise RunError(f"{self._who} has an array as {name}: read one of {ends}, or a sum of them")
        self._places[name] = variable, int(np.ravel_multi_index(index, shape)) if found else None

    def is_structural(self, name: str) -> bool:
        """Whether it gives the size of an array, and so must be set before anything else."""
        return bool(self._places[name][0].causality == "structuralParameter")

    def _type(self, variable: Any) -> str:
        declared: str = variable.type
        return declared.replace("Enumeration", "Integer" if self._is_fmi_2 else "Int64")

    def _all(self, instance: Any, variable: Any) -> list[Any]:
        count = [prod(shape)] if (shape := self._shape(variable)) else []
        return list(getattr(instance, f"get{self._type(variable)}")([variable.valueReference], *count))

    def get(self, instance: Any, name: str) -> object:
        """The present value."""
        variable, index = self._places[name]
        return self._all(instance, variable)[index or 0]

    def set(
        self, instance: Any, values: Mapping[str, Scalar | Sequence[Scalar]], at_start: bool = False
    ) -> None:
        """One value for a whole array goes to each element. Elements that are not named keep theirs."""
        arrays: dict[str, list[Any]] = {}
        for name, value in values.items():
            variable, index = self._places[name]
            count = prod(self._shape(variable)) if index is None else 1
            given = [value] * count if isinstance(value, Scalar) else list(value)
            if len(given) != count:
                raise RunError(f"{self._who} takes {count} values for {name}, not {len(given)}")
            if index is None:
                arrays[variable.name] = given
                continue
            if variable.name not in arrays:
                arrays[variable.name] = self._start(variable) if at_start else self._all(instance, variable)
            arrays[variable.name][index] = given[0]
        for name, array in arrays.items():
            kind = self._type(self._known[name])
            whole = kind == "Boolean" or "Int" in kind
            array = [round(own) if whole and not isinstance(own, str) else own for own in array]
            getattr(instance, f"set{kind}")([self._known[name].valueReference], array)

    def _start(self, variable: Any) -> list[Any]:
        """Nothing may be read before initialisation, so these come from the FMU's description."""
        words = [{"true": "1", "false": "0"}.get(word, word) for word in (variable.start or "0").split()]
        return list(np.resize([float(word) for word in words], prod(self._shape(variable))).tolist())
