"""A device's TCP port, where the faults of any protocol's connection happen."""

import asyncio
import random
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TypeAlias

from pressledger.simulators.faults import Fault
from pressledger.simulators.model import Model

HOST = "127.0.0.1"
_GLANCE_SECONDS = 0.05  # the clock may be anyone's, so it is watched and not waited on

Send: TypeAlias = Callable[[bytes], Awaitable[None]]
Converse: TypeAlias = Callable[[asyncio.StreamReader, Send], Awaitable[None]]


@asynccontextmanager
async def repeating(job: Callable[[], Awaitable[None]], seconds: float) -> AsyncIterator[None]:
    async def repeat() -> None:
        while True:
            await asyncio.sleep(seconds)
            await job()

    await job()
    task = asyncio.create_task(repeat())
    try:
        yield
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


class Link:
    def __init__(self, device: str, model: Model, now: Callable[[], int], converse: Converse) -> None:
        self._device = device
        self._faults = model.faults
        self._now = now
        self._converse = converse
        self._random = random.Random(f"{model.seed} {device}")
        self._port = 0
        self._listener: asyncio.Server | None = None
        self._switching = asyncio.Lock()
        self._connections: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def open(self, port: int) -> AsyncIterator[int]:
        """Gives the port, which is a free one if 0 was asked for."""
        # Bound but not listening, it keeps the port ours while the device is down.
        with socket.socket() as claim:
            claim.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                claim.bind((HOST, port))
            except OSError as error:
                raise OSError(error.errno, error.strerror, f"{HOST}:{port}") from None
            self._port = claim.getsockname()[1]
            try:
                async with repeating(self.follow_schedule, _GLANCE_SECONDS):
                    yield self._port
            finally:
                await self._go_down()

    async def follow_schedule(self) -> None:
        async with self._switching:
            if self._fault("down"):
                await self._go_down()
            elif not self._listener:
                self._listener = await asyncio.start_server(self._accept, HOST, self._port)

    async def _go_down(self) -> None:
        if self._listener:
            self._listener.close()
            self._listener = None
        for connection in self._connections:
            connection.cancel()
        await asyncio.gather(*self._connections, return_exceptions=True)

    def _fault(self, kind: str) -> Fault | None:
        return self._faults.current(kind, self._device, self._now())

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        async def serve() -> None:
            with suppress(ConnectionError, asyncio.IncompleteReadError):
                await self._converse(reader, partial(self._send, reader, writer))

        connection = asyncio.create_task(serve())
        self._connections.add(connection)
        connection.add_done_callback(self._connections.discard)
        connection.add_done_callback(lambda _: writer.close())

    async def _send(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, answer: bytes) -> None:
        if late := self._fault("late"):
            await asyncio.sleep(late.size)
        while self._fault("stall"):
            if reader.at_eof() or writer.is_closing():
                raise ConnectionAbortedError
            await asyncio.sleep(_GLANCE_SECONDS)
        if self._fault("drop") or self._fault("down"):
            raise ConnectionAbortedError
        if self._fault("garbage"):
            if self._random.random() < 0.5:
                # Cut off, or the next answer would complete this one into a lie that no client could detect.
                writer.write(answer[: self._random.randrange(len(answer))])
                raise ConnectionAbortedError
            answer = self._random.randbytes(len(answer))
        writer.write(answer)
        await writer.drain()
