"""The adapter for an FMU, through FMPy."""

from contextlib import chdir, suppress
from itertools import pairwise
from math import ceil, isclose
from tempfile import TemporaryDirectory
from typing import Any

from ...core.clock import Clock
from ...core.errors import RunError
from ...models.components.component import Component
from ...models.external.channels import SignalValues
from ...models.external.foreign import Fmu
from .adapter import Adapter, Counterpart
from .extras import require
from .fmu_variables import Variables
from .hosting import Host, Spell, names_in
from .shadow import Shadow

MOST_STEPS, LEAST_STEPS = 60, 10
"""Communication steps in one of ours, by default."""
DISCARD, LAST_SUCCESSFUL_TIME = 2, 2
"""A status, and a kind of status, of FMI 2."""


def communication_steps(step_s: int, own_s: float | None) -> int:
    """How many to take in one of our steps. Each is a whole number of the FMU's own, or else of seconds."""
    if own_s and own_s >= step_s:
        return 1
    fits = bool(own_s and isclose(step_s / own_s, round(step_s / own_s)))
    units = round(step_s / own_s) if own_s and fits else step_s
    count = max(n for n in range(1, MOST_STEPS + 1) if units % n == 0)
    return count if fits else max(count, LEAST_STEPS)


class FmuModel:
    """Its inputs are set at the start of a step, and its outputs read after each communication step."""

    def __init__(self, fmu: Fmu, clock: Clock, who: str) -> None:
        require(fmu)
        self._fmu, self._clock, self._who = fmu, clock, who
        self._folder: TemporaryDirectory[str] | None = None
        self._instance: Any = None
        self._sound = False
        self._ended_s: float | None = None
        """The time at which it has asked to end the simulation."""

    async def start(self) -> None:
        """Unpack, instantiate and initialise the FMU, after checking the names in the map."""
        import fmpy

        fmu = self._fmu
        description = fmpy.read_model_description(fmu.file)
        if description.coSimulation is None or description.fmiVersion.startswith("1"):
            raise RunError(f"{self._who} is not one for co-simulation with FMI 2 or 3")
        self._variables, self._wanted = Variables(description, fmu.params, self._who), names_in(fmu.read)
        for name in (*fmu.params, *names_in(fmu.write), *self._wanted):
            self._variables.check(name, is_read=name in self._wanted)
        self._count = self._steps_for(description)
        self._stop_s = float(getattr(description.defaultExperiment, "stopTime", None) or "nan")
        self._folder = TemporaryDirectory(ignore_cleanup_errors=True)
        fmpy.extract(fmu.file, self._folder.name)
        with chdir("."):  # FMPy stays in the FMU's folder if its library cannot be loaded
            self._instance = fmpy.instantiate_fmu(self._folder.name, description, "CoSimulation")
        self._is_fmi_2 = description.fmiVersion.startswith("2")
        self._initialise()
        self._sound = True

    def _steps_for(self, description: Any) -> int:
        if self._fmu.step:
            return ceil(self._clock.step / self._fmu.step - 1e-9)
        if not any(key.endswith("_kw") for key in self._fmu.read):
            return 1
        fixed_s = getattr(description.coSimulation, "fixedInternalStepSize", None)
        own_s = fixed_s or getattr(description.defaultExperiment, "stepSize", None)
        return communication_steps(self._clock.step_s, float(own_s) if own_s else None)

    def _initialise(self) -> None:
        instance, variables, params = self._instance, self._variables, self._fmu.params
        if sizes := {name: own for name, own in params.items() if variables.is_structural(name)}:
            instance.enterConfigurationMode()
            variables.set(instance, sizes, at_start=True)
            instance.exitConfigurationMode()
        if self._is_fmi_2:
            instance.setupExperiment(startTime=0.0)
        variables.set(
            instance, {name: own for name, own in params.items() if name not in sizes}, at_start=True
        )
        instance.enterInitializationMode()
        instance.exitInitializationMode()

    async def step(self, from_s: int, to_s: int, inputs: SignalValues) -> list[Spell]:
        """Its outputs, weighted by the trapezoidal rule.

        They may jump when the inputs do, so the first communication step counts with its end alone.
        """
        times_s = [from_s + (to_s - from_s) * n / self._count for n in range(self._count + 1)]
        spells: list[Spell] = []
        for begins_s, ends_s in pairwise(times_s):
            if self._ended_s is not None:
                raise RunError(f"{self._who} asked to end the simulation at {self._ended_s:g}s")
            self._sound = False
            if not spells:
                self._variables.set(self._instance, inputs)
            self._do_step(begins_s, ends_s)
            outputs = {name: self._variables.get(self._instance, name) for name in self._wanted}
            self._sound = True
            half_s = (ends_s - begins_s) / 2
            spells += [(half_s, spells[-1][1] if spells else outputs), (half_s, outputs)]
        return spells

    def _do_step(self, from_s: float, to_s: float) -> None:
        """A step that is completed counts, even if the FMU asks for it to be the last."""
        from fmpy.fmi1 import FMICallException

        try:
            flags = self._instance.doStep(from_s, to_s - from_s)
        except FMICallException as failure:
            if not (self._is_fmi_2 and failure.status == DISCARD and self._has_reached(to_s)):
                raise
            self._ended_s = to_s
            return
        if not self._is_fmi_2 and flags[1]:
            self._ended_s = to_s
            if flags[2] and flags[3] < to_s - 1e-6:
                raise RunError(f"{self._who} asked to end the simulation at {flags[3]:g}s")

    def _has_reached(self, to_s: float) -> bool:
        """FMI 2 can end a simulation only by discarding a step, and then says how far it came."""
        from fmpy.fmi1 import FMICallException

        with suppress(FMICallException):
            if self._instance.getRealStatus(LAST_SUCCESSFUL_TIME) >= to_s - 1e-6:
                return True
        return isclose(to_s, self._stop_s)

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
        return Host(part, fmu, FmuModel(fmu, self.clock, who), self.clock.step_s, who)
