"""Starts one of this package's simulators in a World."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from mosaik.scenario import World
from mosaik.starters import PythonStarter

from ...models.external.foreign import Process
from ...mosaik_compat import async_world, next_id
from ...mosaik_config import SIM_CONFIG
from ...simulators.remote.starter import RemoteStarter


def start(world: World, name: str, **settings: Any) -> Any:
    """Start a simulator, and return mosaik's factory, which has a method for each of its models.

    The World's own entry for a simulator wins, so that a user can move it to another process.
    """
    name = f"Microgrid{name}"
    if name in (world.sim_config or {}):
        return world.start(name, next_id(world, name), **settings)
    return world.start(
        PythonStarter.from_string(SIM_CONFIG[name]["python"]), next_id(world, name), **settings
    )


@contextmanager
def elsewhere(world: World, processes: Mapping[str, Process], waits_s: Mapping[str, float]) -> Iterator[None]:
    """Meanwhile, these simulators are started in other processes, whatever the World's own entries say.

    `waits_s` has the time that some may spend waiting, which comes on top of their time-outs.
    """
    inner = async_world(world)
    own, starters = inner.sim_config, {}
    for name, process in processes.items():
        if not (process.cmd or process.connect):
            process = process.model_copy(
                update={"cmd": f"%(python)s -m mosaik_microgrid serve {name} %(addr)s"}
            )
        starters[name] = RemoteStarter(process, f"the simulator {name}", waits_s.get(name, 0.0))
    if starters:
        inner.sim_config = {**(own or {}), **starters}
    # mosaik's own limit on `init` would end the program, and name no cause.
    limit_s = inner.config["start_timeout"]
    inner.config["start_timeout"] = max([limit_s, *(process.timeout + 1 for process in processes.values())])
    try:
        yield
    finally:
        inner.sim_config, inner.config["start_timeout"] = own, limit_s
