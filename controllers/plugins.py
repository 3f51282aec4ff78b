"""A user's own schedule or real-time controller, as one of ours."""

from collections.abc import Mapping
from math import nan
from typing import Any

import numpy as np

from ..core.errors import suggest
from ..core.links import Json
from ..core.plugins import blamed, callable_of
from ..models.grid.connection import GRID_SETPOINTS
from ..models.site import Site
from .blocks.interface import Schedule
from .planning.outlook import Outlook
from .planning.plan import Orders, Plan
from .planning.stopping import StoppingRules


class OwnSchedule:
    def __init__(self, path: str) -> None:
        self._path, self._plan = path, callable_of(path)

    def __call__(self, outlook: Outlook, stopping: StoppingRules) -> Plan:
        with blamed(self._path):
            given = checked(self._plan(outlook), outlook.site, len(outlook.window))
        promise_kw = given.get("grid", {}).pop("set_promise_kw", None)
        orders = Orders(outlook.step, {name: Schedule(own, {}) for name, own in given.items()})
        p_kw = {} if promise_kw is None else {"grid": np.array(promise_kw, dtype=float)}
        return Plan(orders, p_kw, {}, nan, None, "unproved", scope="", resumable=False)


class OwnRealtime:
    def __init__(self, path: str) -> None:
        self._path, self._correct = path, callable_of(path)

    def __call__(self, outlook: Outlook, planned: Mapping[str, Json]) -> dict[str, Json]:
        """The set-points that it changes."""
        with blamed(self._path):
            return checked(self._correct(outlook, {n: dict(own) for n, own in planned.items()}), outlook.site)


def checked(setpoints: Any, site: Site, steps: int | None = None) -> dict[str, Json]:
    """Set-points by component and attribute, as JSON: for one step, or in lists of so many `steps`."""
    known = {name: part.setpoints for name, part in site.components.items()} | {"grid": GRID_SETPOINTS}
    if not isinstance(setpoints, Mapping) or not all(isinstance(own, Mapping) for own in setpoints.values()):
        raise TypeError(f"expected set-points by component and attribute, not {type(setpoints).__name__}")
    for name, own in setpoints.items():
        if name not in known:
            raise ValueError(f"there is no component {name!r}; {suggest(name, known)}")
        for attr, values in own.items():
            if attr not in known[name]:
                raise ValueError(f"{name} has no set-point {attr!r}; {suggest(attr, known[name])}")
            if steps is not None and not (hasattr(values, "__len__") and len(values) == steps):
                raise ValueError(f"{name}.{attr} needs one value for each of the {steps} steps")
    return {name: _plain(own) for name, own in setpoints.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return value.tolist() if hasattr(value, "tolist") else value
