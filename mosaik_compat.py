"""Every private member of mosaik that this package touches, and its one patch of mosaik.

| Member                       | Why                                                      | Needed with |
|------------------------------|----------------------------------------------------------|-------------|
| `World._async_world`         | Settings that `World` takes only when it is made, and a  | 3.6, 3.7    |
|                              | run that reports its progress and can be cancelled       |             |
| `AsyncWorld._proxies`        | Stepping a third party's simulator ourselves, and        | 3.6, 3.7    |
|                              | stopping each simulator whatever becomes of the others   |             |
| `AsyncWorld._sim_ids`,       | Giving our simulators the ids that mosaik would, so that | 3.6, 3.7    |
| `AsyncWorld._factories`      | it gives the next ones to a user's own                   |             |
| `scheduler.advance_progress` | Replaced for the whole process: see `mend_scheduler`     | 3.6         |

tests/test_mosaik_compat.py fails when a release of mosaik changes one of them.
"""

from functools import cache
from importlib.metadata import version

from mosaik import scheduler
from mosaik.async_scenario import AsyncWorld
from mosaik.proxies import Proxy
from mosaik.scenario import World
from mosaik.simmanager import SimRunner


def async_world(world: World) -> AsyncWorld:
    """The asynchronous World that does the work of `world`."""
    return world._async_world


def next_id(world: World, name: str) -> str:
    """An id for a simulator of this name that no other has, and that mosaik will give to no other."""
    inner = async_world(world)
    return next(sid for n in inner._sim_ids[name] if (sid := f"{name}-{n}") not in inner._factories)


def proxy_of(world: AsyncWorld, sim_id: str) -> Proxy:
    """The connection to a started simulator. It speaks whichever version of the API that simulator has."""
    return world._proxies[sim_id]


def take_proxies(world: AsyncWorld) -> list[Proxy]:
    """The connections to all simulators, which the caller must now stop: the World no longer knows them.

    mosaik's own shutdown returns at the first simulator that fails to stop, and waits for no other.
    """
    proxies, world._proxies = world._proxies, {}
    return list(proxies.values())


@cache
def mend_scheduler() -> None:
    """Mend a fault of mosaik 3.6, the last release for Python 3.11, as 3.7 does. It holds for every World.

    That scheduler overlooks a step that is under way, and lets the simulators which that step will trigger
    move on. So a run can fail with "cannot progress backwards" whenever a simulator is waited for, as a
    remote one is.
    """
    if not version("mosaik").startswith("3.6."):
        return
    advance = scheduler.advance_progress

    def advance_progress(sim: SimRunner, world: AsyncWorld) -> None:
        busy = [
            (other, other.current_step)
            for other in sim.triggering_ancestors
            if other.current_step is not None
        ]
        for ancestor, step in busy:
            ancestor.next_steps.insert(0, step)
        try:
            advance(sim, world)
        finally:
            for ancestor, _ in busy:
                del ancestor.next_steps[0]

    scheduler.advance_progress = advance_progress
