"""Checks the set-points that a user's own schedule, real-time controller or agent returns."""

from collections.abc import Mapping, Sequence, Sized
from typing import cast

from ...core.errors import suggest
from ...models.common.setpoints import Setpoint, Setpoints, as_setpoints
from ...models.grid.connection import GRID_SETPOINTS
from ...models.site import Site


def checked_step(setpoints: object, site: Site) -> dict[str, Setpoints]:
    """Set-points for one step, by component, with arrays turned into lists."""
    return {name: as_setpoints(own) for name, own in _checked(setpoints, site, None).items()}


def checked_horizon(setpoints: object, site: Site, steps: int) -> dict[str, dict[str, Sequence[Setpoint]]]:
    """The same with a value for each of so many steps. Whether those are numbers is the plant's to judge."""
    return cast(dict[str, dict[str, Sequence[Setpoint]]], _checked(setpoints, site, steps))


def _checked(setpoints: object, site: Site, steps: int | None) -> dict[str, dict[str, object]]:
    known = {name: part.setpoints for name, part in site.components.items()} | {"grid": GRID_SETPOINTS}
    if not isinstance(setpoints, Mapping) or not all(isinstance(own, Mapping) for own in setpoints.values()):
        raise TypeError(f"expected set-points by component and attribute, not {type(setpoints).__name__}")
    for name, own in setpoints.items():
        if name not in known:
            raise ValueError(f"there is no component {name!r}; {suggest(name, known)}")
        for attr, values in own.items():
            if attr not in known[name]:
                raise ValueError(f"{name} has no set-point {attr!r}; {suggest(attr, known[name])}")
            if steps is not None and not (isinstance(values, Sized) and len(values) == steps):
                raise ValueError(f"{name}.{attr} needs one value for each of the {steps} steps")
    return {name: {attr: _plain(values) for attr, values in own.items()} for name, own in setpoints.items()}


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return value.tolist() if hasattr(value, "tolist") else value
