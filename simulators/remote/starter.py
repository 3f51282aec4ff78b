"""A mosaik simulator in another process, which is waited for only so long and never left behind."""

import asyncio
import os
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from time import monotonic
from typing import Any

from mosaik.proxies import RemoteProxy
from mosaik.simmanager import MosaikRemote
from mosaik.starters import Starter
from mosaik_api_v3.connection import Channel, RemoteException

from ...core.errors import RunError
from ...core.progress import advanced, observing
from ...models.external.devices import LOOPBACK, split_address
from ...models.external.foreign import Process
from .notices import TAKES_NOTICES, Notices, Streams

STOP_S = 2.0
"""How long a process is given to end by itself, and again after SIGTERM."""
WAITING = ("setup_done", "step")
"""The requests in which a simulator may wait for the wall clock or a device."""


class RemoteStarter(Starter):
    """mosaik's way to such a simulator. `who` names it in errors.

    `waits_s` is how long it may rightly wait for the wall clock or a device. That does not count as silence.
    """

    def __init__(self, process: Process, who: str, waits_s: float = 0.0) -> None:
        self.api_version = None
        self._process, self._who, self._waits_s = process, who, waits_s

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
        timeout_s = self._process.timeout
        self.proxy = Watched((reader, writer), mosaik_remote, child, self._who, timeout_s, self._waits_s)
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


class Watched(RemoteProxy):
    """A connection on which silence, a broken link and a remote error each raise `RunError`."""

    def __init__(
        self,
        streams: Streams,
        remote: MosaikRemote,
        child: subprocess.Popen[bytes] | None,
        who: str,
        timeout_s: float,
        waits_s: float,
    ) -> None:
        self._notices = Notices(streams, on_progress=advanced)
        stream: Any = self._notices
        self._ended, self._waits_s = self._notices.ended, waits_s
        self._writer, self._child, self._who, self._timeout_s = streams[1], child, who, timeout_s
        self._link = Channel(stream, self._writer, name=who)
        self._stopped = self._is_ours = False
        self._observing = ExitStack()
        super().__init__(self._link, remote)

    async def init(self, sid: str, **kwargs: object) -> list[int]:
        """Initialise the simulator, and stop it if that fails."""
        try:
            version = await super().init(sid, **kwargs)
        except BaseException:
            await self.stop()  # the World does not know of it yet
            raise
        if self.meta.get(TAKES_NOTICES):
            self._is_ours = True
            self._notices.send_progress()  # the first shows that this end takes notices too
            self._observing.enter_context(observing(self._notices.send_progress))
        return version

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
        return await self._ask(request, self._timeout_s + self._waits_s * (request[0] in WAITING))

    async def stop(self) -> None:
        """Ask it to stop, close the connection, and end its process if it was started here.

        Raises `RunError` if one of our simulators could not end in order, as when a device was left unsafe.
        """
        if self._stopped:
            return
        self._stopped = True
        self._observing.close()
        try:
            with suppress(RunError):
                await self._ask(["stop", [], {}], 0.1)  # it has no answer
            if self._is_ours:
                await self._hear_out()
        finally:
            self._writer.transport.abort()
            if self._child:
                await _end(self._child, STOP_S)

    async def _hear_out(self) -> None:
        """The end of our half of the connection stops it even in a long step. It then says how it ended."""
        with suppress(OSError):
            self._writer.write_eof()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._notices.hear_out(), self._timeout_s if self._waits_s else STOP_S)
        if self._notices.outcome:
            raise RunError(self._notices.outcome)
        if self._notices.outcome is None and self._waits_s:
            raise RunError(f"{self._who} did not confirm that it has ended in order")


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
