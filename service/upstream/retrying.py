"""Trying again: how long to wait, and what to log meanwhile."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from pressledger.service.clock import Clock


class Backoff:
    """Seconds that double up to a cap."""

    def __init__(self, first: float, cap: float) -> None:
        self._first = self._next = first
        self._cap = cap

    def take(self) -> float:
        seconds, self._next = self._next, min(2 * self._next, self._cap)
        return seconds

    def reset(self) -> None:
        self._next = self._first

    @contextmanager
    def reset_if_steady(self, clock: Clock) -> Iterator[None]:
        """Around a connection's life. One that is dropped at once, time after time, still backs off."""
        began = clock.monotonic()
        try:
            yield
        finally:
            if clock.monotonic() - began >= self._cap:
                self.reset()


class Outage:
    """One log line when something stops working and one when it works again, however many tries between."""

    def __init__(self, log: logging.Logger, down: str, up: str) -> None:
        self.problem: str | None = None
        self._log = log
        self._down = down
        self._up = up

    def note(self, problem: str) -> None:
        if self.problem is None:
            self._log.warning("%s: %s", self._down, problem)
        self.problem = problem

    def end(self) -> None:
        if self.problem is not None:
            self._log.info("%s", self._up)
        self.problem = None
