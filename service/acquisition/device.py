"""Polls one device at its interval, up or down."""

import asyncio
import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from pressledger.drivers import Reading
from pressledger.service.acquisition.latest import Latest
from pressledger.service.acquisition.link import Link
from pressledger.service.acquisition.plan import DevicePlan
from pressledger.service.acquisition.valves import note_with_valves
from pressledger.service.clock import Clock
from pressledger.service.store.polls import Poll
from pressledger.service.times import Millis

log = logging.getLogger(__name__)

Sink: TypeAlias = Callable[[Sequence[Poll]], None]

# Seconds from the start of one try to the next, so that readings resume within 10 s of a device's return.
# Each falls just short of a round interval, or a try would wait a whole poll more.
_FIRST_BACKOFF = 0.45
_LONGEST_BACKOFF = 3.6
_PAUSED = 10.0  # seconds past a poll's time; by then the process or the whole box has been paused
_TIMER_SLACK = 0.002  # an event loop may wake a sleeper a little early


@dataclass(slots=True)
class DeviceHealth:
    """The counts run from the daemon's start."""

    since: Millis  # when `online` last changed
    online: bool | None = None  # None until its first poll has ended
    error: str | None = None  # why it is down
    polls: int = 0
    missed_polls: int = 0
    bad_readings: int = 0
    poll_seconds: float = 0.0  # how long the last answer took
    lateness_seconds: float = 0.0  # how long after its time the last poll began
    worst_lateness_seconds: float = 0.0


class DevicePoller:
    def __init__(
        self, name: str, plan: DevicePlan, health: DeviceHealth, latest: Latest, sink: Sink, clock: Clock
    ) -> None:
        self.plan = plan  # it can be replaced by one with the same binding and interval
        self.health = health
        self.due = math.inf  # the next poll, on the monotonic clock
        self._name = name
        self._latest = latest
        self._sink = sink
        self._clock = clock
        self._link = Link(plan.binding.build, clock, self._answered, self._failed)
        self._started = self._retry_at = self._resumed = -math.inf
        self._backoff = _FIRST_BACKOFF

    async def run(self, delay: float) -> None:
        """Polls fall on a fixed grid, so they never drift. Those that time has passed by are not made up."""
        clock, link, interval = self._clock, self._link, self.plan.interval
        self.due = clock.monotonic() + delay
        while True:
            await clock.sleep(min(self.due, link.expires) - clock.monotonic())
            now = clock.monotonic()
            if now + _TIMER_SLACK >= link.expires:
                link.give_up()
            if now + _TIMER_SLACK >= self.due:
                if now - self.due > _PAUSED:
                    self._resumed = now
                passed_by = int((now + _TIMER_SLACK - self.due) / interval)
                self.health.missed_polls += passed_by
                self.due += (passed_by + 1) * interval
                self._poll(now, late=max(0.0, now + interval - self.due))

    def close(self) -> asyncio.Task[None]:
        return self._link.close()

    def _poll(self, now: float, late: float) -> None:
        health = self.health
        health.lateness_seconds = late
        if late > health.worst_lateness_seconds:
            health.worst_lateness_seconds = late
        if health.online is False:
            self._log_silence()
        if self._link.busy:
            health.missed_polls += health.online is True
        elif now >= self._retry_at:
            self._started = now
            self._link.read()

    def _answered(self, readings: Sequence[Reading]) -> None:
        now = self._clock.now()
        health, seconds = self.health, self._clock.monotonic()
        if seconds - self.due > _PAUSED or self._started < self._resumed:
            return  # it lay unread through a pause, so when it was measured is unknown
        health.poll_seconds = seconds - self._started
        self._log(self.plan.interpreter.polls(readings, now))
        if not health.online:
            if health.online is False:
                log.debug("device %s answers again", self._name)
            health.online, health.since, health.error = True, now, None
            self._backoff = _FIRST_BACKOFF

    def _failed(self, reason: str) -> None:
        health = self.health
        health.error = reason
        self._retry_at = self._started + self._backoff
        self._backoff = min(2 * self._backoff, _LONGEST_BACKOFF)
        if health.online is not False:
            # The alarm gives the one line that people see.
            log.debug("device %s is down, and its readings are bad: %s", self._name, reason)
            health.online, health.since = False, self._clock.now()
            self._log_silence()

    def _log_silence(self) -> None:
        self._log([self.plan.interpreter.silence(self._clock.now())])

    def _log(self, polls: Sequence[Poll]) -> None:
        self.health.polls += 1
        for poll in polls:
            if poll.quality:
                self.health.bad_readings += len(poll.quality) - poll.quality.count(0)
        self._sink(note_with_valves(polls, self.plan.valves, self._latest))
