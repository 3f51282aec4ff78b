"""How far a scenario reaches outside this package, which decides how its runs may be handled."""

from enum import IntEnum

from ....models.external.devices import Hardware
from ....models.external.foreign import Process
from ....models.site import Site


class Reach(IntEnum):
    """What a run depends on beyond this package, from the least to the most."""

    FILES = 0
    """A result follows from the scenario, its files and the software."""
    PROGRAMS = 1
    """It also depends on a program whose code and inputs cannot be seen, so it is never reused."""
    DEVICES = 2
    """Two runs at a time would meet in one device, or in one simulator that is already running."""


def reach(site: Site) -> Reach:
    """The furthest reach among a site's plug-ins, foreign plants and simulator processes."""
    own = Reach.PROGRAMS if site.plugins() else Reach.FILES
    return max([own, *map(_reach, [*site.foreign_plants.values(), *site.processes.values()])])


def _reach(outside: object) -> Reach:
    if isinstance(outside, Hardware) or (isinstance(outside, Process) and outside.connect):
        return Reach.DEVICES
    foreign_code = isinstance(outside, Process) and (outside.cmd or type(outside) is not Process)
    return Reach.PROGRAMS if foreign_code else Reach.FILES
