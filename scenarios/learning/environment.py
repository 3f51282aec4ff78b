"""A scenario as a Gymnasium environment. It steps the scenario's own simulators on the direct engine."""

import reprlib
from contextlib import nullcontext
from itertools import accumulate
from math import isfinite
from numbers import Integral
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from ...analysis.stored.tables import timeseries_columns
from ...controllers.planning.simulator import Controller
from ...controllers.policy.actions import actuator
from ...controllers.policy.observations import Observation, Observer
from ...core.clock import Clock
from ...core.context import Keys
from ...core.errors import InputError, suggest
from ...core.links import Json
from ...core.record import GREATEST
from ...models.site import Site
from ..loading import Scenario, load
from ..validation.external import require_leave
from ..validation.foreign import needing_mosaik
from ..world.direct import DirectEngine
from ..world.wiring import diagram_of
from .episodes import Episodes

MOST_FORECAST_STEPS = 10_000
OPTIONS = ("start", "duration")

Info = dict[str, Any]


class MicrogridEnv(gymnasium.Env[Observation, Observation]):  # type: ignore[misc]
    """What `make_env` returns. One step is one step of the scenario's controllers."""

    action_names: tuple[str, ...]
    """The name of each entry of an action, as `COMPONENT.ACTION`."""
    observation_names: tuple[str, ...]
    """The name of each entry of an observation."""

    def __init__(
        self, scenario: Scenario, names: list[str], episode: object, forecast_steps: int, allow_external: bool
    ) -> None:
        """The components with these `names` take actions."""
        self.scenario, site = scenario, scenario.site
        self.allow_external = allow_external
        _check(site, names, forecast_steps)
        require_leave(site, allow_external)
        self._episodes, self._episode = Episodes(self.scenario), episode
        self._starts = [] if episode is None else self._episodes.starts(episode)
        self._actions = {name: actuator(site.components[name]).names for name in names}
        self.action_names = tuple(f"{name}.{key}" for name, keys in self._actions.items() for key in keys)
        stops = accumulate(map(len, self._actions.values()))
        self._slices = [
            (name, slice(stop - len(self._actions[name]), stop))
            for name, stop in zip(names, stops, strict=True)
        ]
        self._observer = Observer(site, int(forecast_steps))
        self.observation_names = self._observer.names
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (len(self.action_names),), np.float32)
        # Tighter bounds would have to come from the scenario's series, and so from its future.
        self.observation_space = gymnasium.spaces.Box(
            -GREATEST, GREATEST, (len(self.observation_names),), np.float32
        )
        columns = [column.split(".", 1) for column in timeseries_columns(site)]
        self._costs = [(name, attr) for name, attr in columns if attr.endswith("_cost")]
        self._penalties = [(name, attr) for name, attr in columns if attr == "penalty"]
        # As in a run, solvers get one thread, so that both round alike. Setting that takes a step's time.
        self._threads = ThreadpoolController() if site.control.plans or site.network else None
        self._engine: DirectEngine | None = None
        self._is_new = True
        arguments = {"episode": episode, "forecast_steps": forecast_steps, "allow_external": allow_external}
        self._arguments = (scenario.document, names, *arguments.values())
        self.spec = EnvSpec(
            "mosaik_microgrid/Microgrid-v0",
            "mosaik_microgrid:make_env",
            kwargs={"scenario": self.scenario.document, "controls": names, **arguments},
        )

    def __reduce__(self) -> tuple[object, ...]:
        """As with Gymnasium's own environments that hold a simulator, a copy is one that has not begun."""
        return _rebuilt, self._arguments

    def reset(self, *, seed: int | None = None, options: Keys | None = None) -> tuple[Observation, Info]:
        """Begin an episode. Its `info` has the scenario's `seed`, `start` and `duration` that repeat it.

        The first episode takes the scenario's own seed unless it is given one, and each later one draws its
        seed. The `options` `start` and `duration` choose the stretch of time.
        """
        if seed is None and self._is_new:
            seed = self.scenario.site.seed
        if seed is not None and (not isinstance(seed, Integral) or seed < 0):
            raise InputError(f"seed: expected a whole number from 0, got {seed!r}")
        super().reset(seed=None if seed is None else int(seed))
        self.close()
        self._is_new, self._clock = False, self._stretch(options or {})
        self._seed = int(self.np_random.integers(2**31) if seed is None else seed)
        resting = {name: dict.fromkeys(keys, 0.0) for name, keys in self._actions.items()}
        site = self.episode_scenario(resting).site
        self._plant_steps = int((site.control.step or site.step) // site.step)
        self._engine = DirectEngine(site, diagram_of(site))
        self._realtime = cast(Controller, self._engine.simulator("realtime"))
        self.taken: list[list[float]] = []
        """The actions of this episode so far, as they were carried out."""
        self.total = 0.0
        """Its cost plus penalty so far."""
        info = {"seed": self._seed, "start": site.stamp(0), "duration": site.duration}
        return self._observe(self._engine), info

    @property
    def is_under_way(self) -> bool:
        """Whether an episode has begun, and has steps left."""
        return self._engine is not None

    def _stretch(self, options: Keys) -> Clock:
        for key in set(options) - set(OPTIONS):
            raise InputError(f"reset has no option {key!r}; {suggest(key, OPTIONS)}")
        start, duration = options.get("start"), options.get("duration", self._episode)
        if "start" not in options and self._starts and duration is not None:
            starts = self._starts if duration == self._episode else self._episodes.starts(duration)
            start = starts[self.np_random.integers(len(starts))]
        return self._episodes.clock(start, duration)

    def episode_scenario(self, actions: Keys | None = None) -> Scenario:
        """The present episode as a scenario, with these as its `control.actions`."""
        return self._episodes.scenario(self._clock, self._seed, actions or {})

    def replay(self) -> dict[str, object]:
        """The actions of the finished episode, as `control.actions` takes them."""
        columns = iter(np.repeat(self.taken, self._plant_steps, axis=0).T.tolist())
        return {name: {key: next(columns) for key in keys} for name, keys in self._actions.items()}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Carry out an action, cut to the range from −1 to 1. The `info` has the step's `cost` and `penalty`.

        An episode terminates in its last step, in which the stores' end targets are settled.
        """
        if (engine := self._engine) is None:
            raise gymnasium.error.ResetNeeded("no episode is under way; call reset first")
        shares = self._checked(action)
        engine.feed("realtime", "actions", {name: shares[own] for name, own in self._slices})
        cost, penalty, outputs = 0.0, 0.0, engine.outputs
        try:
            with self._threads.limit(limits=1, user_api="blas") if self._threads else _NO_LIMIT:
                for _ in range(self._plant_steps):
                    engine.advance()
                    for name, attr in self._costs:
                        cost += cast(float, outputs(name)[attr] or 0.0)
                    for name, attr in self._penalties:
                        penalty += cast(float, outputs(name)[attr] or 0.0)
            observation = self._observe(engine)
        except BaseException:
            self.close()  # half a step cannot be taken up again
            raise
        self.taken.append(shares)
        self.total += cost + penalty
        if has_ended := engine.step == engine.steps:
            self.close()
        return observation, 0.0 - cost - penalty, has_ended, False, {"cost": cost, "penalty": penalty}

    def _checked(self, action: ArrayLike) -> list[float]:
        try:
            values = np.asarray(action)
        except (TypeError, ValueError):
            values = np.asarray(None)
        if values.dtype.kind not in "fiub" or values.shape != self.action_space.shape:
            got = f"shape {values.shape}" if values.dtype.kind in "fiub" else reprlib.repr(action)
            raise InputError(
                f"expected an action of shape {self.action_space.shape}, with a number for each of "
                f"{reprlib.repr(list(self.action_names))}, got {got}"
            )
        shares = values.tolist()
        if not all(map(isfinite, shares)):
            wrong = int(np.argmin(np.isfinite(values)))
            raise InputError(
                f"the action {self.action_names[wrong]} is {shares[wrong]}; expected a finite number"
            )
        return [1.0 if share > 1 else -1.0 if share < -1 else float(share) for share in shares]

    def _observe(self, engine: DirectEngine) -> Observation:
        """From what the real-time layer is about to get over its links, and from the last step's meters."""
        engine.issue_inputs()
        outlook = self._realtime.outlook(engine.step // self._plant_steps, engine.inputs("realtime"))
        metered = [0.0] * len(self._observer.metered)
        for n, (name, attr) in enumerate(self._observer.metered if engine.step else ()):
            outputs = cast(Json, engine.outputs(name))
            metered[n] = outputs[attr] if attr in outputs else outputs["state"][attr]
        return self._observer.observe(outlook, metered)

    def close(self) -> None:
        """Stop the episode's simulators. `reset` starts new ones."""
        engine, self._engine = self._engine, None
        if engine:
            engine.close()


_NO_LIMIT = nullcontext()


def _rebuilt(document: Keys, *arguments: Any) -> MicrogridEnv:
    return MicrogridEnv(load(document), *arguments)


def _check(site: Site, controls: list[str], forecast_steps: object) -> None:
    if not controls:
        raise InputError(f"controls: name at least one component; {suggest('', site.components)}")
    for n, name in enumerate(controls):
        if not isinstance(name, str) or name not in site.components:
            raise InputError(f"controls: no component is named {name!r}; {suggest(name, site.components)}")
        if name in controls[:n]:
            raise InputError(f"controls: {name!r} is named twice")
    if keys := needing_mosaik(site):
        raise InputError(f"an environment runs on the direct engine, which cannot run {', '.join(keys)}")
    if site.control.actions:
        raise InputError("control.actions: an environment takes its actions from a policy; remove this key")
    if site.control.schedule == "hindsight":
        raise InputError(
            "under control.schedule hindsight, the forecasts would show the future; choose another"
        )
    is_whole = isinstance(forecast_steps, Integral) and not isinstance(forecast_steps, bool)
    if not (is_whole and 1 <= cast(int, forecast_steps) <= MOST_FORECAST_STEPS):
        expected = f"a whole number from 1 to {MOST_FORECAST_STEPS:,}"
        raise InputError(f"forecast_steps: expected {expected}, got {forecast_steps!r}")
