"""What a scenario would do outside this package, which it may only with the user's leave."""

from ...core.errors import InputError
from ...core.plugins import imported
from ...models.site import Site
from ...simulators.adapters.extras import lacking


def external_actions(site: Site) -> list[str]:
    """Each command that a run would start, module that it would import, FMU and connection. Does none."""
    actions = [f"{key}: import {path}" for key, path in site.plugins().items()]
    actions += [f"components.{name}.plant: {plant.action()}" for name, plant in site.foreign_plants.items()]
    actions += [f"processes.{name}: {process.action()}" for name, process in site.processes.items()]
    return actions


def require_leave(site: Site, allowed: bool) -> None:
    """Refuse a scenario that may not do what it would, or that lacks what it needs for that."""
    if not allowed and (actions := external_actions(site)):
        lines = "".join(f"\n  {action}" for action in actions)
        raise InputError(
            f"this scenario runs only with --allow-external (allow_external=True), since it would:{lines}"
        )
    lacks = [
        f"components.{name}.plant: {lack}"
        for name, plant in site.foreign_plants.items()
        for lack in lacking(plant)
    ]
    for key, path in site.plugins().items():
        try:
            imported(path)
        except InputError as error:
            lacks.append(f"{key}: {error}")
    if lacks:
        raise InputError("\n".join(lacks))
