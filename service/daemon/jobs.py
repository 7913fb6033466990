"""Work that recurs. APScheduler only wakes it: each job asks the store what is due, so none is ever lost."""

import asyncio
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.asyncio import AsyncIOScheduler
from apscheduler.triggers.base import BaseTrigger

from pressledger.service.acquisition.live import Live
from pressledger.service.daemon.supervision import note_failure, note_success
from pressledger.service.plant.model import Plant
from pressledger.service.store import Store
from pressledger.service.times import Millis

_NICENESS = 10


@dataclass(frozen=True, slots=True)
class Job:
    name: str
    run: Callable[[Plant, Store, Millis], object]  # it may block; it is given the time now
    # It makes something final, so it waits for a clock that is believed and for every reading to be on disk.
    final: bool = True


class EveryMinute(BaseTrigger):  # type: ignore[misc]
    """A minute from now. APScheduler's own triggers count on from the last run instead, so when the clock is
    set from 1970 to today they list 30 million missed runs, on the event loop.
    """

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + timedelta(minutes=1)


class Jobs:
    def __init__(self, jobs: Sequence[Job], live: Live) -> None:
        self._jobs = jobs
        self._live = live
        self._threads = ThreadPoolExecutor(max(len(jobs), 1), "job", initializer=_lower_priority)
        self._running: dict[str, asyncio.Task[None]] = {}
        self._again: set[str] = set()
        self._scheduler = AsyncIOScheduler(timezone=UTC)

    def wake(self) -> None:
        """Runs each job now and every minute after. Call it after a clock step too: APScheduler follows the
        wall clock, and would sleep through the hours by which that was set back.
        """
        # By default a run that is over a second late is skipped.
        self._scheduler.add_job(
            self._start_all,
            EveryMinute(),
            id="jobs",
            replace_existing=True,
            misfire_grace_time=None,
            next_run_time=datetime.now(UTC),
        )
        if not self._scheduler.running:
            self._scheduler.start()

    async def stop(self) -> None:
        """Ends when the jobs in progress have."""
        if self._scheduler.running:
            self._scheduler.shutdown()
        self._jobs, self._again = (), set()
        self._threads.shutdown(wait=False)
        if self._running:
            await asyncio.wait(self._running.values())

    async def _start_all(self) -> None:
        for job in self._jobs:
            self._again.add(job.name)
            if job.name not in self._running:
                self._running[job.name] = asyncio.create_task(self._run(job), name=job.name)

    async def _run(self, job: Job) -> None:
        """A job never overlaps itself; woken while it runs, it runs once more."""
        while job.name in self._again:
            self._again.discard(job.name)
            try:
                if await asyncio.get_running_loop().run_in_executor(self._threads, self._try, job):
                    note_success(self._live, job.name)
            except Exception as error:
                note_failure(self._live, job.name, error)
        del self._running[job.name]

    def _try(self, job: Job) -> bool:
        live = self._live
        now = live.clock.now()  # before the clock is looked at, so that no step can come between unseen
        with live.borrow_store() as store:
            if store is None or (job.final and (live.clock_doubt or live.writer.problem)):
                return False
            job.run(live.plant, store, now)
        return True


def _lower_priority() -> None:
    """Linux gives each thread its own niceness."""
    with suppress(OSError):
        os.nice(_NICENESS)
