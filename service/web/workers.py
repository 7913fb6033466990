"""The child processes that do the heavy work: a thread would share the interpreter with the pollers."""

import asyncio
import json
import logging
import pickle
from asyncio.subprocess import Process
from contextlib import suppress
from typing import NamedTuple

from pressledger.service.acquisition.live import Live
from pressledger.service.plant.model import Plant
from pressledger.service.plant.snapshot import snapshot
from pressledger.service.times import Millis
from pressledger.service.web import children
from pressledger.service.web.exchange import Question, Refusal, Reply

log = logging.getLogger(__name__)

MOST_WORKERS = 2  # so that a chart need not wait for a report
MOST_WAITING = 16
IDLE_SECONDS = 120.0
LONGEST_SECONDS = 600.0
LENGTH_BYTES = 4

_UNCERTAIN = "If you were entering something, look under Entries before you try again."


class Order(NamedTuple):
    page: str  # module:function, in pages/
    question: Question
    configuration: str  # the one that the daemon is running with, as JSON, with no secret
    now: Millis


class Workers:
    """Each is started when it is needed, and ends when it has been idle for a while."""

    def __init__(self, live: Live) -> None:
        self._live = live
        self._turns = asyncio.Semaphore(MOST_WORKERS)
        self._asked = 0
        self._idle: dict[Process, asyncio.TimerHandle] = {}
        self._started: list[Process] = []
        self._configuration: tuple[Plant, str] | None = None

    async def ask(self, page: str, question: Question) -> Reply:
        if self._live.store_if_open is None:
            raise Refusal(503, f"The record cannot be read: {self._live.writer.problem or 'it is not open'}.")
        if self._asked >= MOST_WORKERS + MOST_WAITING:
            raise Refusal(503, "Too many requests are waiting; try again shortly.", {"Retry-After": "10"})
        self._asked += 1
        try:
            async with self._turns:
                outcome = await self._work(Order(page, question, self._described(), self._live.clock.now()))
        finally:
            self._asked -= 1
        if isinstance(outcome, str):
            log.error("the page failed at %s:\n%s", question.path, outcome)
            raise Refusal(500, f"This failed through a fault in pressledger; the log has it. {_UNCERTAIN}")
        if isinstance(outcome, Refusal):
            raise outcome
        return outcome

    async def close(self) -> None:
        for worker in self._started:
            self._end(worker)
        for worker in self._started:
            await worker.wait()

    async def _work(self, order: Order) -> Reply | Refusal | str:
        worker = await self._take()
        assert worker.stdin and worker.stdout
        try:
            async with asyncio.timeout(LONGEST_SECONDS):
                worker.stdin.write(pickle.dumps(order))
                length = int.from_bytes(await worker.stdout.readexactly(LENGTH_BYTES))
                outcome: Reply | Refusal | str = pickle.loads(await worker.stdout.readexactly(length))
        except BaseException as error:
            self._end(worker)
            if not isinstance(error, TimeoutError | EOFError | OSError):
                raise
            what = "took too long" if isinstance(error, TimeoutError) else "ended before it had answered"
            log.warning("the page's worker %s, at %s", what, order.question.path)
            raise Refusal(503, f"The process that was working on this {what}. {_UNCERTAIN}") from None
        self._idle[worker] = asyncio.get_running_loop().call_later(IDLE_SECONDS, self._end, worker)
        return outcome

    async def _take(self) -> Process:
        while self._idle:
            worker, ending = self._idle.popitem()  # the last one used, so that a spare one falls idle
            ending.cancel()
            if worker.returncode is None:
                return worker
        worker = await children.start("worker")
        self._started = [each for each in self._started if each.returncode is None] + [worker]
        return worker

    def _end(self, worker: Process) -> None:
        """Whatever it writes is one transaction, so it can be ended at any moment."""
        if ending := self._idle.pop(worker, None):
            ending.cancel()
        with suppress(ProcessLookupError):
            worker.kill()

    def _described(self) -> str:
        plant = self._live.plant
        if self._configuration is None or self._configuration[0] is not plant:
            self._configuration = plant, json.dumps(snapshot(plant))
        return self._configuration[1]
