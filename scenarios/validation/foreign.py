"""Checks of a scenario's foreign plants and other processes. None of them starts or opens anything."""

import os
from collections.abc import Iterator

from ...core.errors import suggest
from ...models.components.load import Load
from ...models.components.renewable import Renewable
from ...models.external.devices import Hardware, Tcp
from ...models.external.replaceable import Replaceable
from ...models.external.sharing import clashes
from ...models.external.signals import NO_LIMIT_KW
from ...models.site import Site, plant_key
from ...mosaik_config import SIM_CONFIG
from ..readers.yaml_file import dotted
from .consistency import Finding


def errors(site: Site) -> Iterator[Finding]:
    """Unknown simulators under `processes`, faults in the maps of foreign plants, and what needs mosaik."""
    if site.engine == "direct" and (keys := needing_mosaik(site)):
        yield ("engine",), f"direct cannot run what needs mosaik: {', '.join(keys)}; set engine to mosaik"
    for name in site.processes:
        if name not in SIM_CONFIG:
            yield ("processes", name), f"there is no such simulator; {suggest(name, SIM_CONFIG)}"
    for name, part in site.replaced.items():
        for key, message in part.signals().faults(part.outside(), site.weather.quantities()):
            yield (*_place(name, part), *key), message


def _place(name: str, part: Replaceable) -> tuple[str, ...]:
    assert part.foreign
    return *plant_key(name), part.foreign.key


def needing_mosaik(site: Site) -> list[str]:
    """The keys of whatever makes a run wait for a clock, a device or another simulator."""
    keys = [dotted(_place(name, part)) for name, part in site.replaced.items()]
    keys += [f"processes.{name}" for name in site.processes]
    return [*keys, "speed"] if site.speed else keys


def warnings(site: Site) -> Iterator[Finding]:
    """What would refuse a run, and maps that may not do what is meant."""
    limited = site.grid.outages or (site.grid.import_limit_kw, site.grid.export_limit_kw) != (None, None)
    for name, part in site.replaced.items():
        place, outside = plant_key(name), part.outside()
        for file in outside.files():
            if not os.path.isfile(file):
                yield place, f"{file}: no such file, so a run will be refused"
        if limited and getattr(part, "grid_forming", False):
            yield (
                place,
                "it cannot take the slack within a step, so in an island or at a limit the others must",
            )
        if _lacks_a_rating(part):
            yield (
                (*_place(name, part), "write", "set_limit_kw"),
                "available_kw is no rating, so to lift the limit it is sent the highest that it can be "
                "told; give its rating as max",
            )
    devices = site.devices
    for name, clash in clashes(devices):
        yield plant_key(name), f"{clash}; a run will be refused"
    if site.grid.foreign and (unseen := _only_simulated(site)):
        yield (
            plant_key("grid"),
            f"{unseen[0]} is only simulated, so the meter cannot show what it is told to do, and control "
            "will chase the difference; give it a device, or leave the meter out",
        )
    first_at: dict[str, str] = {}
    for name, device in devices.items():
        first = first_at.setdefault(device.where, name)
        if isinstance(device, Tcp) and first != name and device.shared is None:
            yield plant_key(name), f"{first} has the same address; shared: true would give them one frame"


def _only_simulated(site: Site) -> list[str]:
    """Loads and renewables are left out, since they serve as the forecast of what the meter sees."""
    return [
        name
        for name, part in site.components.items()
        if "p_kw" in part.outputs and not (part.device() or isinstance(part, Load | Renewable))
    ]


def _lacks_a_rating(part: Replaceable) -> bool:
    """The default map has room for any number, and a SunSpec device tells its rating."""
    assert part.foreign
    device = part.foreign.outside
    is_mapped = isinstance(device, Hardware) and "set_limit_kw" in (device.write or ())
    return (
        is_mapped
        and not getattr(device, "sunspec", False)
        and part.signals().unlimited_kw(device) == NO_LIMIT_KW
    )
