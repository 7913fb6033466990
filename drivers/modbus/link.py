"""The one connection that the units on a port or behind a gateway share.

Requests take turns, and a reply counts only if it is provably the answer to the request that waits for it.
A turn can end before its request times out, so that a dead unit does not keep the others waiting.
"""

import asyncio
from dataclasses import dataclass, field
from itertools import count
from weakref import WeakValueDictionary

from pressledger.drivers.contract import DeviceError
from pressledger.drivers.modbus.connection import Connection
from pressledger.drivers.modbus.endpoint import Endpoint, SerialPort
from pressledger.drivers.modbus.owed import Owed
from pressledger.drivers.modbus.request import Request

BUSY = 6  # the exception code

_SHORTEST_TURN = 0.1
# An RTU reply is looked out for during this many timeouts, and at least this many seconds.
_LATE_TIMEOUTS = 15
_LATE_SECONDS = 10


@dataclass(frozen=True, eq=False)
class Caller:
    """A device's side of the link. Times are in seconds."""

    unit_id: int
    timeout: float
    pause_after_connect: float
    pause_between_requests: float


@dataclass
class _Unit:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    silent: bool = False  # its last request timed out
    owed: Owed = field(default_factory=Owed)  # empty over TCP, where a reply carries its request's id
    stray_replies: int = 0


@dataclass
class _Question:
    unit_id: int
    request: Request
    answer: asyncio.Future[bytes | None]  # None when the connection is lost


class _UnansweredError(DeviceError):
    def __init__(self, message: str, *, crowded: bool) -> None:
        super().__init__(message)
        self.crowded = crowded


class Link:
    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self._loop = asyncio.get_running_loop()
        self._connection: Connection | None = None
        self._callers: set[Caller] = set()
        self._units: dict[int, _Unit] = {}
        self._turn = asyncio.Lock()
        self._waiting: dict[int, _Question] = {}  # by transaction id; in RTU, by unit
        self._transactions = count()
        self._opened_at = self._used_at = self._quiet_until = 0.0
        self._slowest_answer = 0.0
        # A serial character is 11 bits; frames are 3.5 characters apart, and at least 1.75 ms.
        self._character_time = 11 / endpoint.baud if isinstance(endpoint, SerialPort) else 0.0
        self._frame_gap = self._character_time and max(3.5 * self._character_time, 0.00175)

    async def join(self, caller: Caller) -> None:
        self._callers.add(caller)
        self._units.setdefault(caller.unit_id, _Unit())
        if not self._connection:
            async with self._turn:
                await self._open(caller)

    def leave(self, caller: Caller) -> None:
        self._callers.discard(caller)
        if self._connection and not self._callers:
            self._connection.close()

    async def ask(self, caller: Caller, request: Request) -> bytes:
        """The reply's function code and what follows: an exception code, or exactly the data asked for."""
        unit = self._units[caller.unit_id]
        async with unit.lock:
            was_silent = unit.silent
            try:
                return await self._ask(caller, unit, request)
            except _UnansweredError as error:
                if was_silent or not error.crowded:
                    raise
            # Some gateways turn a request away while they wait for another unit: no fault of this one.
            return await self._ask(caller, unit, request)

    async def _ask(self, caller: Caller, unit: _Unit, request: Request) -> bytes:
        while marker := unit.owed.marker_before(request, self._loop.time()):
            await self._exchange(caller, unit, marker)
        return await self._exchange(caller, unit, request)

    async def _exchange(self, caller: Caller, unit: _Unit, request: Request) -> bytes:
        question = _Question(caller.unit_id, request, self._loop.create_future())
        key = caller.unit_id if self.endpoint.rtu else next(self._transactions) % 0xFFFF + 1
        try:
            async with self._turn:
                connection = await self._ready(caller)
                crowded, strays = bool(self._waiting), unit.stray_replies
                self._waiting[key] = question
                sent_at = self._loop.time()
                if self.endpoint.rtu:
                    unit.owed.sent(request, sent_at + max(_LATE_SECONDS, _LATE_TIMEOUTS * caller.timeout))
                connection.send(caller.unit_id, key, request)
                await asyncio.wait([question.answer], timeout=self._turn_length(caller, unit, request))
                self._used_at = self._loop.time()
                self._quiet_until = self._used_at + max(caller.pause_between_requests, self._frame_gap)
            if not question.answer.done():
                await asyncio.wait([question.answer], timeout=sent_at + caller.timeout - self._loop.time())
        finally:
            self._waiting.pop(key, None)
        if not question.answer.done():
            raise self._time_out(caller, unit, request, crowded, garbled=unit.stray_replies > strays)
        reply = self._checked(caller, request, question.answer.result())
        unit.silent = False
        if crowded and reply[0] & 0x80 and reply[1] == BUSY:
            await asyncio.sleep(caller.timeout)
            raise _UnansweredError(f"{self.endpoint} is busy; poll its units less often", crowded=True)
        if not crowded and not reply[0] & 0x80:
            self._slowest_answer = max(self._loop.time() - sent_at, 0.95 * self._slowest_answer)
        return reply

    def _turn_length(self, caller: Caller, unit: _Unit, request: Request) -> float:
        # On a serial line a reply would collide with the next request, so a live unit gets all its time.
        if self.endpoint.rtu and not unit.silent:
            return caller.timeout
        on_the_wire = (13 + request.reply_bytes) * self._character_time
        return min(caller.timeout, max(_SHORTEST_TURN, 2 * self._slowest_answer) + on_the_wire)

    def _time_out(
        self, caller: Caller, unit: _Unit, request: Request, crowded: bool, *, garbled: bool
    ) -> DeviceError:
        unit.silent = True
        # A peer that lost power leaves the socket open. If nobody answers on it, start afresh.
        if self._connection and all(self._units[other.unit_id].silent for other in self._callers):
            self._connection.close()
        if garbled:
            return self._misfit(caller, request)
        line = ", and the line's baud and parity" if self.endpoint.rtu else ""
        return _UnansweredError(
            f"unit {caller.unit_id} at {self.endpoint} did not answer within {caller.timeout:g} s; "
            f"check its power, its wiring and unit_id{line}",
            crowded=crowded,
        )

    def _checked(self, caller: Caller, request: Request, reply: bytes | None) -> bytes:
        if reply is None:
            raise self._lost()
        if not request.is_answered_by(reply):
            raise self._misfit(caller, request)
        return reply

    def _lost(self) -> DeviceError:
        return DeviceError(
            f"the connection to {self.endpoint} was lost; check the cable, and how many clients it takes"
        )

    def _misfit(self, caller: Caller, request: Request) -> DeviceError:
        return DeviceError(
            f"unit {caller.unit_id} at {self.endpoint} sent a reply that does not fit the request for "
            f"{request}; lower max_registers, or raise timeout"
        )

    async def _open(self, caller: Caller) -> Connection:
        if not self._connection:
            connection = Connection(self.endpoint, self._on_reply, self._on_loss)
            await connection.open(caller.timeout)
            self._connection, self._opened_at = connection, self._loop.time()
        return self._connection

    async def _ready(self, caller: Caller) -> Connection:
        connection = await self._open(caller)
        due = max(
            self._quiet_until,
            self._opened_at + caller.pause_after_connect,
            self._used_at + caller.pause_between_requests,
        )
        if (wait := due - self._loop.time()) > 0:
            await asyncio.sleep(wait)
            if connection is not self._connection:
                raise self._lost()
        return connection

    def _on_reply(self, unit_id: int, transaction: int, reply: bytes) -> None:
        if unit := self._units.get(unit_id):
            unit.owed.settle(reply)
        question = self._waiting.get(unit_id if self.endpoint.rtu else transaction)
        if question and not question.answer.done() and self._is_for(question, unit_id, reply):
            question.answer.set_result(reply)
        elif unit:
            unit.stray_replies += 1

    def _is_for(self, question: _Question, unit_id: int, reply: bytes) -> bool:
        if self.endpoint.rtu:
            return question.request.is_answered_by(reply)
        # Over TCP, 0 and 255 mean whichever unit is at this address.
        return question.unit_id in (unit_id, 0, 255)

    def _on_loss(self) -> None:
        self._connection = None
        for question in self._waiting.values():
            if not question.answer.done():
                question.answer.set_result(None)


_links: WeakValueDictionary[tuple[asyncio.AbstractEventLoop, str], Link] = WeakValueDictionary()


def link_to(endpoint: Endpoint) -> Link:
    """It lasts, open or closed, for as long as a driver holds it: what a unit owes outlives a connection."""
    link = _links.setdefault((asyncio.get_running_loop(), str(endpoint)), Link(endpoint))
    if link.endpoint != endpoint:
        raise DeviceError(f"another device uses {endpoint} with other settings; give them all the same url")
    return link
