"""Polls that are not on disk yet."""

import threading
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from pressledger.service.store.polls import Poll
from pressledger.service.times import Millis

# About 20 minutes at 1,000 readings a second, or 10 hours of 100 points read every 5 s.
MOST_BYTES = 24 * 2**20
_BYTES_A_POLL = 350  # Python's objects around the numbers


class Batch(NamedTuple):
    """What one answer of one device came to."""

    taken: Millis
    polls: Sequence[Poll]
    readings: int
    size: int  # bytes of memory


class Loss(NamedTuple):
    readings: int
    start: Millis
    end: Millis


class Backlog:
    """Oldest first, and bounded: the oldest are dropped to make room. Safe between threads."""

    def __init__(self, most_bytes: int) -> None:
        self.readings = 0
        self.dropped = 0  # since the start
        self._most_bytes = most_bytes
        self._size = 0
        self._batches: deque[Batch] = deque()
        self._loss: Loss | None = None
        self._lock = threading.Lock()

    def add(self, taken: Millis, polls: Sequence[Poll]) -> None:
        readings = size = 0
        for poll in polls:
            readings += len(poll.layout)
            size += _BYTES_A_POLL + len(poll.layout) * (21 if poll.codes or poll.source_times else 9)
        with self._lock:
            self._batches.append(Batch(taken, polls, readings, size))
            self.readings += readings
            self._size += size
            while self._size > self._most_bytes:
                dropped = self._pop()
                self.dropped += dropped.readings
                self._add_loss(Loss(dropped.readings, dropped.taken, dropped.taken + 1))

    def take(self, most: int) -> list[Batch]:
        with self._lock:
            return [self._pop() for _ in range(min(most, len(self._batches)))]

    def put_back(self, batches: Sequence[Batch]) -> None:
        with self._lock:
            self._batches.extendleft(reversed(batches))
            self.readings += sum(batch.readings for batch in batches)
            self._size += sum(batch.size for batch in batches)

    def take_loss(self) -> Loss | None:
        """What has been dropped since this was last asked."""
        with self._lock:
            loss, self._loss = self._loss, None
            return loss

    def put_back_loss(self, loss: Loss) -> None:
        with self._lock:
            self._add_loss(loss)

    def _pop(self) -> Batch:
        batch = self._batches.popleft()
        self.readings -= batch.readings
        self._size -= batch.size
        return batch

    def _add_loss(self, loss: Loss) -> None:
        if known := self._loss:
            loss = Loss(
                known.readings + loss.readings, min(known.start, loss.start), max(known.end, loss.end)
            )
        self._loss = loss
