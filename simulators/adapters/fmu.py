"""The adapter for an FMU, through FMPy."""

from collections.abc import Mapping
from contextlib import chdir
from tempfile import TemporaryDirectory
from typing import Any

from ...core.errors import RunError, suggest
from ...models.components.component import Component
from ...models.external.foreign import Fmu
from ...models.external.signals import SignalValues
from .adapter import Adapter, Counterpart
from .extras import require
from .hosting import Host, Spell
from .shadow import Shadow


class FmuModel:
    """Its inputs are set at the start of a step, and its outputs read at the end."""

    def __init__(self, fmu: Fmu, who: str) -> None:
        require(fmu)
        self._fmu, self._who = fmu, who
        self._folder: TemporaryDirectory[str] | None = None
        self._instance: Any = None
        self._sound = False

    async def start(self) -> None:
        """Unpack, instantiate and initialise the FMU, after checking the names in the map."""
        import fmpy

        fmu = self._fmu
        description = fmpy.read_model_description(fmu.file)
        if description.coSimulation is None or description.fmiVersion.startswith("1"):
            raise RunError(f"{self._who} is not one for co-simulation with FMI 2 or 3")
        self._variables = {variable.name: variable for variable in description.modelVariables}
        self._wanted = [own.names(key)[0] for key, own in fmu.read.items()]
        written = [name for key, own in (fmu.write or {}).items() for name in own.names(key)]
        for name in (*fmu.params, *written, *self._wanted):
            if name not in self._variables:
                raise RunError(f"{self._who} has no variable {name!r}; {suggest(name, self._variables)}")
        self._folder = TemporaryDirectory(ignore_cleanup_errors=True)
        fmpy.extract(fmu.file, self._folder.name)
        with chdir("."):  # FMPy stays in the FMU's folder if its library cannot be loaded
            self._instance = fmpy.instantiate_fmu(self._folder.name, description, "CoSimulation")
        self._second = description.fmiVersion.startswith("2")
        if self._second:
            self._instance.setupExperiment(startTime=0.0)
        self._set(fmu.params)
        self._instance.enterInitializationMode()
        self._instance.exitInitializationMode()
        self._sound = True

    def _type(self, name: str) -> str:
        declared: str = self._variables[name].type
        return declared.replace("Enumeration", "Integer" if self._second else "Int64")

    def _set(self, values: Mapping[str, float | str]) -> None:
        for name, value in values.items():
            kind = self._type(name)
            whole = kind == "Boolean" or "Int" in kind
            getattr(self._instance, f"set{kind}")(
                [self._variables[name].valueReference],
                [round(value) if whole and not isinstance(value, str) else value],
            )

    def _get(self, name: str) -> object:
        return getattr(self._instance, f"get{self._type(name)}")([self._variables[name].valueReference])[0]

    async def step(self, from_s: int, to_s: int, inputs: SignalValues) -> list[Spell]:
        """One call of `doStep`. Its outputs at the end stand for the whole step."""
        self._sound = False
        self._set(inputs)
        # FMPy raises for a bad status. In FMI 3 a step can also succeed and ask to be the last.
        flags = self._instance.doStep(float(from_s), float(to_s - from_s))
        outputs = {name: self._get(name) for name in self._wanted}
        self._sound = True
        if not self._second and flags[1]:
            raise RunError(f"{self._who} asked to end the simulation in the step from {from_s}s")
        return [(to_s - from_s, outputs)]

    async def stop(self) -> None:
        """Free the instance, and delete the unpacked files."""
        try:
            if self._sound:  # FMI forbids this call after an error
                self._instance.terminate()
            if self._instance:
                self._instance.freeInstance()
        finally:
            if self._folder:
                self._folder.cleanup()


class Simulator(Adapter):
    """The mosaik simulator that `SIM_CONFIG` names `MicrogridFmu`."""

    at_once = False

    def counterpart(self, part: Component, shadow: Shadow) -> Counterpart:
        """The FMU, in a thread of its own."""
        fmu = part.outside()
        assert isinstance(fmu, Fmu)
        who = f"{part.name}: its FMU {fmu.file}"
        return Host(part, fmu, FmuModel(fmu, who), self.clock.step_s, who)
