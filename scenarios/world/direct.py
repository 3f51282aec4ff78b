"""`engine: direct`: a diagram's simulators, called in the order of its stages with no scheduler."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Self

from ...core.errors import RunError
from ...core.simulator import ClockedSimulator, Inputs
from ...models.site import Site
from .diagram import ORDER, Diagram
from .stages import Stage, lay_cables


class DirectEngine:
    """Starts a site's simulators, and advances them one step at a time. Use it in a `with` block."""

    def __init__(self, site: Site, diagram: Diagram) -> None:
        if waiting := [member.name for member in diagram.members.values() if member.waits]:
            raise RunError(f"only mosaik can run the simulator Microgrid{waiting[0]}")
        self.step = 0
        """The number of steps that are finished."""
        self.steps, self._step_s, self._most_turns = site.steps, site.step_s, site.control.most_turns
        self._named = diagram.named
        self._stage_of: dict[str, Stage] = {}
        self._loops: list[list[Stage]] = []
        with ExitStack() as started:
            for names in ORDER:
                self._loops.append([])
                for name in names:
                    if members := [member for member in diagram.members.values() if member.stage == name]:
                        stage = Stage(members)
                        started.callback(stage.close)
                        stage.start()
                        for member in members:
                            self._stage_of[member.name] = stage
                            for model, params in member.entities:
                                stage.create(model, params)
                        self._loops[-1].append(stage)
            lay_cables(diagram.links, self._stage_of)
            started.pop_all()
        # Of the values that leave a loop, only the last count.
        stages = [stage for loop in self._loops for stage in loop]
        self._at_once = {s: [c for c in s.outgoing if c.has_events or c.in_loop] for s in stages}
        self._at_last = {s: [c for c in s.outgoing if c not in self._at_once[s]] for s in stages}

    def advance(self) -> None:
        """Compute the next step."""
        for _ in self.turns():
            pass

    def turns(self) -> Iterator[None]:
        """`advance`, which pauses after each turn of a loop, so that a long plan can be interrupted."""
        if self.step >= self.steps:
            raise RunError(f"the run has ended after its {self.steps} steps")
        time = self.step * self._step_s
        yield from self._turns(self._loops, time)
        self.step += 1

    def issue_inputs(self) -> None:
        """Compute only the weather, the prices and the forecast of the next step, if there is one."""
        for _ in self._turns(self._loops[:1], self.step * self._step_s):
            pass

    def _turns(self, loops: list[list[Stage]], time: int) -> Iterator[None]:
        for loop in loops:
            if not loop or loop[0].due != time:
                continue
            for stage in loop:
                self._turn(stage, time)
            turns = 1
            while loop[0].events:
                if (turns := turns + 1) > self._most_turns:
                    raise RunError(f"the {loop[0].name} took more than {self._most_turns} turns in one step")
                yield
                for stage in loop:
                    if stage.events:
                        self._turn(stage, time)
            # The controllers come before the plant, so they read its states in the next step.
            for stage in loop:
                for cable in self._at_last[stage]:
                    cable.carry()

    def _turn(self, stage: Stage, time: int) -> None:
        stage.step(time)
        for cable in self._at_once[stage]:
            cable.carry()

    def outputs(self, name: str) -> Mapping[str, object]:
        """The outputs in the last step of the entity that `build` would return under this name."""
        simulator, eid = self._named[name]
        return self._stage_of[simulator].outputs[eid]

    def inputs(self, name: str) -> Inputs:
        """The values that its links hold for that entity now. They must not be changed."""
        simulator, eid = self._named[name]
        return self._stage_of[simulator].values[eid]

    def feed(self, name: str, attr: str, value: object) -> None:
        """Give that entity a value on an input that has no link."""
        self.inputs(name)[attr] = {"outside": value}

    def simulator(self, name: str) -> ClockedSimulator:
        """The simulator of that entity."""
        simulator, eid = self._named[name]
        return self._stage_of[simulator].owners[eid]

    def close(self) -> None:
        """Stop every simulator, whatever becomes of the others."""
        with ExitStack() as stack:
            for stage in self._at_once:
                stack.callback(stage.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
