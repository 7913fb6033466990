"""Changes that a server sent between two polls, waiting for the next one."""

import time
from dataclasses import replace

from pressledger.drivers import Quality, Reading

_MOST_KEPT = 100_000
_APART = 0.001  # seconds; the record's times are whole milliseconds


class Changes:
    def __init__(self) -> None:
        self._arrivals: list[tuple[float, Reading]] = []

    @property
    def has_news(self) -> bool:
        """Whether it holds more than the marks of a gap."""
        return any(reading.quality is not Quality.NO_RESPONSE for _, reading in self._arrivals)

    @property
    def full(self) -> bool:
        return len(self._arrivals) >= _MOST_KEPT

    def add(self, reading: Reading) -> None:
        self._arrivals.append((time.monotonic(), reading))

    def take(self) -> list[Reading]:
        """Oldest first. Changes of one point that came in one message get times of their own, in order."""
        now = time.monotonic()
        later: dict[str, float] = {}
        aged = []
        for arrived, reading in reversed(self._arrivals):
            age = later[reading.point] = max(now - arrived, later.get(reading.point, 0.0) + _APART)
            aged.append(replace(reading, age=age))
        self._arrivals.clear()
        return sorted(aged, key=lambda reading: -reading.age)
