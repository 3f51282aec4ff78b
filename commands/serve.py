"""`serve`."""

from typing import Annotated

import typer

from ..core.errors import InputError, suggest
from .common import INTERRUPTED, app, console


@app.command()
def serve(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A simulator, such as MicrogridBattery.")],
    address: Annotated[str, typer.Argument(metavar="[HOST:]PORT", help="By default on 127.0.0.1.")],
    listen: Annotated[
        bool, typer.Option("--listen", help="Wait there for mosaik, as `connect` needs.")
    ] = False,
) -> None:
    """Run one simulator in this process, for one run of a World that is at an address."""
    import asyncio
    from pkgutil import resolve_name

    from threadpoolctl import threadpool_limits

    from ..models.external.devices import split_address
    from ..mosaik_config import SIM_CONFIG
    from ..scenarios.world.stopping import terminable
    from ..simulators.remote.serving import accepted, attend, connected

    if name not in SIM_CONFIG:
        raise InputError(f"there is no simulator {name!r}; {suggest(name, SIM_CONFIG)}")
    try:
        host, port = split_address(address)
    except ValueError as error:
        raise InputError(str(error)) from None
    simulator = resolve_name(SIM_CONFIG[name]["python"])()

    async def serving() -> None:
        streams = await (accepted(host, port, console().print) if listen else connected(host, port))
        await attend(simulator, streams, name)

    try:
        with terminable(), threadpool_limits(1, "blas"):
            asyncio.run(serving())
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
