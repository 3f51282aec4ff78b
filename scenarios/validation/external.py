"""What a scenario would do outside this package, which it may only with the user's leave."""

from collections.abc import Mapping

from ...core.errors import InputError
from ...core.plugins import imported
from ...models.external.devices import Outside
from ...models.external.sharing import clashes
from ...models.site import Site, plant_key
from ...simulators.adapters.extras import lacking
from ..readers.yaml_file import dotted


def _key(name: str) -> str:
    return dotted(plant_key(name))


def external_actions(site: Site) -> list[str]:
    """Each command that a run would start, module that it would import, FMU and connection. Does none."""
    actions = [f"{key}: import {path}" for key, path in site.plugins().items()]
    actions += [f"{_key(name)}: {plant.action()}" for name, plant in site.foreign_plants.items()]
    actions += [f"processes.{name}: {process.action()}" for name, process in site.processes.items()]
    return actions


def _refuse_without_leave(actions: list[str], allowed: bool) -> None:
    if actions and not allowed:
        lines = "".join(f"\n  {action}" for action in actions)
        raise InputError(
            f"this scenario runs only with --allow-external (allow_external=True), since it would:{lines}"
        )


def _lacks(plants: Mapping[str, Outside]) -> list[str]:
    return [f"{_key(name)}: {lack}" for name, plant in plants.items() for lack in lacking(plant)]


def require_leave_for_devices(site: Site, allowed: bool) -> None:
    """`require_leave`, for something that reaches the devices and nothing else."""
    _refuse_without_leave([f"{_key(name)}: {own.action()}" for name, own in site.devices.items()], allowed)
    if lacks := _lacks(site.devices):
        raise InputError("\n".join(lacks))


def require_leave(site: Site, allowed: bool) -> None:
    """Refuse a scenario that may not do what it would, or that lacks what it needs for that."""
    _refuse_without_leave(external_actions(site), allowed)
    lacks = _lacks(site.foreign_plants) + [f"{_key(name)}: {clash}" for name, clash in clashes(site.devices)]
    for key, path in site.plugins().items():
        try:
            imported(path)
        except InputError as error:
            lacks.append(f"{key}: {error}")
    if lacks:
        raise InputError("\n".join(lacks))
