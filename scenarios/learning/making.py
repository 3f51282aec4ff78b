"""`make_env`, apart from the environment itself, so that it can be imported without Gymnasium."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import timedelta
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ...core.errors import InputError
from ..loading import AnyScenario, load
from ..readers.document import Overrides

if TYPE_CHECKING:
    from .environment import MicrogridEnv


def require_gymnasium() -> None:
    """Raise `InputError` with the command that installs Gymnasium, if it is missing."""
    if find_spec("gymnasium") is None:
        raise InputError("an environment needs Gymnasium: pip install 'mosaik-microgrid[gym]'")


def make_env(
    scenario: AnyScenario,
    controls: str | Iterable[str],
    overrides: Overrides = (),
    *,
    episode: str | timedelta | None = None,
    forecast_steps: int = 24,
    allow_external: bool = False,
) -> MicrogridEnv:
    """A Gymnasium environment in which the components named in `controls` take actions from −1 to 1.

    The others follow the scenario's controllers. The reward is minus the step's cost and penalty. An episode
    is the whole scenario, or with an `episode` such as `1d` or `7d` a random stretch of that length.
    Observations hold measurements, and forecasts for `forecast_steps` steps.
    """
    require_gymnasium()
    from .environment import MicrogridEnv

    names = [controls] if isinstance(controls, str) or not isinstance(controls, Iterable) else list(controls)
    return MicrogridEnv(load(scenario, overrides), names, episode, forecast_steps, allow_external)
