"""The only place that reads the time, so that tests can supply their own."""

import asyncio
import time

from pressledger.service.times import Millis


class Clock:
    def now(self) -> Millis:
        """The wall clock, which can be stepped. It stamps the record."""
        return time.time_ns() // 1_000_000

    def monotonic(self) -> float:
        """Seconds on a clock that is never stepped. It paces polling, delays and retries."""
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)
