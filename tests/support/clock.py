"""A clock that moves only when a test moves it."""

import asyncio
from datetime import UTC, datetime

from pressledger.service.clock import Clock
from pressledger.service.times import to_millis


def at(text):
    """Milliseconds of an ISO time; UTC unless it has an offset."""
    return to_millis(datetime.fromisoformat(text), UTC)


class FakeClock(Clock):
    def __init__(self, now="2026-01-15T12:00"):
        self._wall = at(now) if isinstance(now, str) else now
        self._elapsed = 0.0
        self._sleepers = []

    def now(self):
        return self._wall + round(self._elapsed * 1000)

    def monotonic(self):
        return self._elapsed

    @property
    def sleepers(self):
        return sum(not woken.done() for _, woken in self._sleepers)

    async def sleep(self, seconds):
        if seconds <= 0:
            return await asyncio.sleep(0)
        woken = asyncio.get_running_loop().create_future()
        self._sleepers.append((self._elapsed + seconds, woken))
        return await woken

    def advance(self, seconds):
        """Time passes, and whoever slept that long wakes."""
        self._elapsed += seconds
        for due, woken in self._sleepers:
            if due <= self._elapsed + 1e-9 and not woken.done():
                woken.set_result(None)
        self._sleepers = [sleeper for sleeper in self._sleepers if not sleeper[1].done()]

    def step(self, seconds):
        """Someone sets the wall clock."""
        self._wall += round(seconds * 1000)
