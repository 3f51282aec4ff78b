"""A user's own schedule or real-time controller, as one of ours."""

from collections.abc import Mapping
from math import nan

import numpy as np

from ..core.plugins import blamed, callable_of, is_plugin
from ..models.common.setpoints import Setpoints
from .planning.methods import Method, alone, method_named
from .planning.outlook import Outlook
from .planning.plan import Orders, Plan
from .planning.plugin_setpoints import checked_horizon, checked_step
from .planning.schedule import Schedule
from .planning.stopping import StoppingRules


class OwnSchedule:
    """Calls the user's `plan`, and makes a `Plan` of its set-points."""

    def __init__(self, path: str) -> None:
        self._path, self._plan = path, callable_of(path)

    def __call__(self, outlook: Outlook, stopping: StoppingRules) -> Plan:
        """The plan for the horizon. It has no objective, and promises only if it sets `set_promise_kw`."""
        with blamed(self._path):
            given = checked_horizon(self._plan(outlook), outlook.site, len(outlook.window))
        promise_kw = given.get("grid", {}).pop("set_promise_kw", None)
        orders = Orders(outlook.step, {name: Schedule(own, {}) for name, own in given.items()})
        p_kw = {} if promise_kw is None else {"grid": np.array(promise_kw, dtype=float)}
        return Plan(orders, p_kw, {}, nan, None, "unproved", scope="", resumable=False)


class OwnRealtime:
    """Calls the user's `correct` in every step."""

    def __init__(self, path: str) -> None:
        self._path, self._correct = path, callable_of(path)

    def __call__(self, outlook: Outlook, planned: Mapping[str, Setpoints]) -> dict[str, Setpoints]:
        """The set-points that it changes."""
        with blamed(self._path):
            changes = self._correct(outlook, {name: dict(own) for name, own in planned.items()})
            return checked_step(changes, outlook.site)


def schedule_named(name: str) -> Method:
    """The method for a value of `control.schedule`, which may be a plug-in's import path."""
    return alone(OwnSchedule(name)) if is_plugin(name) else method_named(name)
