"""Two things that mosaik's protocol cannot say: that a solve is advancing, and how a simulator has ended.

mosaik sends each message as its length in four bytes and then its JSON. A notice is framed in the same way,
and begins with a byte with which no JSON does. It is sent only to an end that is known to take it.
"""

import asyncio
import sys
from collections.abc import Callable
from contextlib import suppress
from math import inf
from threading import get_ident
from time import monotonic

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]
TAKES_NOTICES = "takes_notices"
"""The key in its `meta` by which a simulator says so."""
PROGRESS, OUTCOME = b"#", b"!"
PROGRESS_EVERY_S = 0.25


class Notices:
    """Stands between a connection and mosaik's `Channel`, which reads from it and never sees a notice."""

    def __init__(self, streams: Streams, on_progress: Callable[[], None]) -> None:
        (self._reader, self._writer), self._on_progress = streams, on_progress
        self._thread, self._sent_at, self._unread = get_ident(), -inf, b""
        self._reading, self._header = asyncio.Lock(), b""
        self.heard = False
        """Whether the other end has sent a notice."""
        self.outcome: str | None = None
        """What went wrong when the other end stopped: empty if nothing did, and None until it has said."""
        self.ended = asyncio.get_running_loop().create_future()
        """mosaik notices a closed connection only during a request, and a reset one never."""

    async def readexactly(self, count: int) -> bytes:
        """As the stream does, and completes `ended` once the connection is gone."""
        try:
            async with self._reading:
                while len(self._unread) < count:
                    self._unread += await self._next_message()
        except (OSError, asyncio.IncompleteReadError):
            if not self.ended.done():
                self.ended.set_result(None)
            raise asyncio.IncompleteReadError(b"", count) from None
        wanted, self._unread = self._unread[:count], self._unread[count:]
        return wanted

    async def hear_out(self) -> None:
        """Read to the connection's end, whether or not the channel's own task has been cancelled."""
        with suppress(asyncio.IncompleteReadError):
            await self.readexactly(sys.maxsize)

    async def _next_message(self) -> bytes:
        # The header is kept, in case a reader is cancelled between it and the content.
        header = self._header = self._header or await self._reader.readexactly(4)
        content, self._header = await self._reader.readexactly(int.from_bytes(header)), b""
        if content == PROGRESS:
            self.heard = True
            self._on_progress()
        elif content.startswith(OUTCOME):
            self.outcome = content[1:].decode(errors="replace")
        else:
            return header + content
        return b""

    def send_progress(self) -> None:
        """It leaves at once, though the solve that calls this keeps the event loop from running."""
        if get_ident() == self._thread and monotonic() - self._sent_at >= PROGRESS_EVERY_S:
            self._sent_at = monotonic()
            self._send(PROGRESS)

    def send_outcome(self, failure: str) -> None:
        """The last word, which is empty if all went well."""
        self._send(OUTCOME + failure.encode())

    def _send(self, content: bytes) -> None:
        if not self._writer.is_closing():
            self._writer.write(len(content).to_bytes(4) + content)
