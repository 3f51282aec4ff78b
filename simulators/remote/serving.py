"""One of our simulators at the far end of mosaik's TCP protocol. It never outlives its connection."""

import asyncio
import os
from collections.abc import Callable
from typing import Any

from mosaik_api_v3 import Simulator, run_simulator
from mosaik_api_v3.connection import Channel, EndOfRequests

from ...core.errors import InputError, RunError
from ...core.progress import advanced, observing
from .notices import TAKES_NOTICES, Notices, Streams

GRACE_S = 0.5
"""For a last request to stop, which may come together with the connection's end."""


async def connected(host: str, port: int) -> Streams:
    """The connection to a mosaik that is waiting at this address."""
    try:
        return await asyncio.open_connection(host, port)
    except OSError as error:
        raise RunError(f"cannot reach mosaik at {host}:{port}: {_why(error)}") from None


async def accepted(host: str, port: int, say: Callable[[str], None]) -> Streams:
    """The first connection that reaches this address."""
    arrivals = asyncio.Queue[Streams]()
    try:
        server = await asyncio.start_server(lambda *streams: arrivals.put_nowait(streams), host, port)
    except OSError as error:
        raise InputError(f"cannot listen on {host}:{port}: {_why(error)}") from None
    try:
        say(f"Waiting for mosaik at {host}:{port}")
        return await arrivals.get()
    finally:
        server.close()


def _why(error: OSError) -> str:
    """asyncio puts words of its own in the place of the system's."""
    return os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)


async def attend(simulator: Simulator, streams: Streams, name: str) -> None:
    """Answer until told to stop. If the run dies in a long step, no device waits for that step's end."""
    simulator.meta |= {TAKES_NOTICES: True}  # type: ignore[misc]
    passing_on = False

    def on_progress() -> None:
        nonlocal passing_on
        passing_on = True
        advanced()
        passing_on = False

    notices = Notices(streams, on_progress)
    reader: Any = notices
    outcome = ""
    try:
        with observing(lambda: None if passing_on or not notices.heard else notices.send_progress()):
            channel = Channel(reader, streams[1])
            serving = asyncio.create_task(run_simulator(channel, simulator, api_compliant=True))
            await asyncio.wait([serving, notices.ended], return_when="FIRST_COMPLETED")
            await asyncio.wait_for(serving, GRACE_S)
    except (EndOfRequests, ConnectionError, TimeoutError):
        raise RunError(f"{name}: mosaik closed its connection before the run's end") from None
    except RunError as error:
        outcome = str(error)
        raise
    finally:
        if notices.heard:
            notices.send_outcome(outcome)
        streams[1].close()
