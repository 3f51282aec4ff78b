"""A mosaik simulator in another process, which is waited for only so long and never left behind."""

import asyncio
import os
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from time import monotonic
from typing import Any

from mosaik.proxies import RemoteProxy
from mosaik.simmanager import MosaikRemote
from mosaik.starters import Starter
from mosaik_api_v3.connection import Channel, RemoteException

from ...core.errors import RunError
from ...models.external.devices import LOOPBACK, split_address
from ...models.external.foreign import Process

STOP_S = 2.0
"""How long a process is given to end by itself, and again after SIGTERM."""

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class RemoteStarter(Starter):
    """mosaik's way to such a simulator. `who` names it in errors."""

    def __init__(self, process: Process, who: str) -> None:
        self.api_version = None
        self._process, self._who = process, who

    @classmethod
    def from_starter_config(cls, starter_config: object) -> None:
        """No entry of a World's configuration stands for it: it is always made directly."""

    async def start(self, sim_id: str, mosaik_remote: MosaikRemote, mosaik_config: object) -> RemoteProxy:
        """Connect to the simulator, or launch its command and wait for it to connect."""
        child = None
        if self._process.connect:
            reader, writer = await self._connect(*split_address(self._process.connect))
        else:
            (reader, writer), child = await self._launch(self._process.cmd or "")
        self.proxy = Watched((reader, writer), mosaik_remote, child, self._who, self._process.timeout)
        return self.proxy

    async def _connect(self, host: str, port: int) -> Streams:
        deadline = monotonic() + self._process.timeout
        while True:
            try:
                return await asyncio.wait_for(asyncio.open_connection(host, port), deadline - monotonic())
            except OSError:
                if monotonic() + 0.1 > deadline:
                    raise RunError(
                        f"{self._who} did not listen on {host}:{port} in {self._process.timeout:g}s"
                    ) from None
            await asyncio.sleep(0.1)  # it may still be starting

    async def _launch(self, cmd: str) -> tuple[Streams, subprocess.Popen[bytes]]:
        arrivals = asyncio.Queue[Streams]()
        server = await asyncio.start_server(lambda *streams: arrivals.put_nowait(streams), LOOPBACK, 0)
        address = f"{LOOPBACK}:{server.sockets[0].getsockname()[1]}"
        words = [
            word.replace("%(addr)s", address).replace("%(python)s", sys.executable)
            for word in shlex.split(cmd, posix=os.name == "posix")
        ]
        child, deadline = None, monotonic() + self._process.timeout
        try:
            # In a session of its own, Ctrl-C passes it by, and its children can be stopped with it.
            child = subprocess.Popen(words, stdin=subprocess.DEVNULL, start_new_session=True)
            while arrivals.empty():
                if child.poll():
                    raise RunError(f"{self._who} ended with status {child.returncode} before it connected")
                if monotonic() > deadline:
                    raise RunError(f"{self._who} did not connect in {self._process.timeout:g}s")
                await asyncio.sleep(0.02)
        except BaseException as error:
            if child:
                await _end(child, 0.0)
            if isinstance(error, OSError):
                raise RunError(f"{self._who} could not be started: {words[0]}: {error.strerror}") from None
            raise
        finally:
            server.close()
        return arrivals.get_nowait(), child


class Reader:
    """mosaik notices a closed connection only during a request, and a reset one never."""

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self._reader = reader
        self.ended = asyncio.get_running_loop().create_future()

    async def readexactly(self, count: int) -> bytes:
        """As the stream does, and completes `ended` once the connection is gone."""
        try:
            return await self._reader.readexactly(count)
        except (OSError, asyncio.IncompleteReadError):
            self.ended.set_result(None)
            raise asyncio.IncompleteReadError(b"", count) from None


class Watched(RemoteProxy):
    """A connection on which silence, a broken link and a remote error each raise `RunError`."""

    def __init__(
        self,
        streams: Streams,
        remote: MosaikRemote,
        child: subprocess.Popen[bytes] | None,
        who: str,
        timeout_s: float,
    ) -> None:
        stream: Any = Reader(streams[0])
        self._ended = stream.ended
        self._writer, self._child, self._who, self._timeout_s = streams[1], child, who, timeout_s
        self._link = Channel(stream, self._writer, name=who)
        self._stopped = False
        super().__init__(self._link, remote)

    async def init(self, sid: str, **kwargs: object) -> list[int]:
        """Initialise the simulator, and stop it if that fails."""
        try:
            return await super().init(sid, **kwargs)
        except BaseException:
            await self.stop()  # the World does not know of it yet
            raise

    async def _ask(self, request: Any, timeout_s: float) -> Any:
        asking = asyncio.ensure_future(self._link.send(request))
        asking.add_done_callback(lambda task: task.cancelled() or task.exception())
        # The request is left pending, since mosaik's channel fails on the answer to a cancelled one.
        await asyncio.wait([asking, self._ended], timeout=timeout_s, return_when="FIRST_COMPLETED")
        if not asking.done() and not self._ended.done():
            raise RunError(f"{self._who} did not answer {request[0]} in {timeout_s:g}s; see its timeout")
        try:
            return asking.result()
        except RemoteException as error:
            raise RunError(
                f"{self._who} failed in {request[0]}: {error.remote_type}: {error.remote_msg}"
            ) from None
        except (OSError, asyncio.IncompleteReadError, asyncio.InvalidStateError):
            raise RunError(f"{self._who} closed its connection before it answered {request[0]}") from None

    async def send(self, request: Any) -> Any:
        """One request, whose answer must come within the time-out."""
        return await self._ask(request, self._timeout_s)

    async def stop(self) -> None:
        """Ask it to stop, close the connection, and end its process if it was started here."""
        if self._stopped:
            return
        self._stopped = True
        try:
            with suppress(RunError):
                await self._ask(["stop", [], {}], 0.1)  # it has no answer
        finally:
            self._writer.transport.abort()
            if self._child:
                await _end(self._child, STOP_S)


async def _end(child: subprocess.Popen[bytes], patience_s: float) -> None:
    async def wait(seconds: float) -> None:
        deadline = monotonic() + seconds
        while child.poll() is None and monotonic() < deadline:
            await asyncio.sleep(0.01)

    def send(name: str) -> None:
        if os.name != "posix":
            child.kill()
            return
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, getattr(signal, name))

    try:
        await wait(patience_s)
        send("SIGTERM")
        await wait(STOP_S)
    finally:
        send("SIGKILL")
        child.wait()
