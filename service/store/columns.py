"""An open hour, turned from polls into points, so that one point can be read without the others."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pressledger.service.rules.readings import Readings, Times
from pressledger.service.store.polls import COLUMN_SIZES, COLUMN_TYPES, unpack
from pressledger.service.store.spill import Spill
from pressledger.service.times import Millis

_MOST_WAITING = 1 << 21  # bytes


def split(body: bytes, polls: int, points: int, present: int) -> list[NDArray[Any] | None]:
    """Values, qualities, codes and source times, as views with a row a poll. None for one left out."""
    columns: list[NDArray[Any] | None] = []
    offset = 0
    for n, (kind, size) in enumerate(zip(COLUMN_TYPES, COLUMN_SIZES, strict=True)):
        if present >> n & 1:
            columns.append(np.ndarray((polls, points), kind, body, offset, (len(body) // polls, size)))
            offset += points * size
        else:
            columns.append(None)
    return columns


@dataclass
class _Run:
    """The polls of one layout that have the same columns."""

    points: int
    present: int
    stamps: "array[int]" = field(default_factory=lambda: array("q"))  # of waiting polls: place, time, …
    waiting: bytearray = field(default_factory=bytearray)
    chunks: "array[int]" = field(default_factory=lambda: array("q"))  # spilled: offset, polls, …

    def spill_to(self, spill: Spill) -> None:
        if polls := len(self.stamps) // 2:
            columns = split(bytes(self.waiting), polls, self.points, self.present)
            turned = (column.T.tobytes() for column in columns if column is not None)
            self.chunks.extend((spill.write(b"".join([self.stamps.tobytes(), *turned])), polls))
            self.stamps, self.waiting = array("q"), bytearray()

    def point(self, column: int, spill: Spill) -> tuple[Times, Readings]:
        """Each reading's place in the hour's order of logging, and the readings."""
        chunks = list(zip(self.chunks[::2], self.chunks[1::2], strict=True))
        packed = b"".join([*(spill.read(at, 16 * polls) for at, polls in chunks), self.stamps.tobytes()])
        stamps = np.frombuffer(packed, np.int64).reshape(-1, 2)
        polls_waiting = len(self.stamps) // 2
        found: list[Any] = [0, 0, 0, 0]
        before = 0  # bytes that earlier columns take of one poll
        for n, (kind, size) in enumerate(zip(COLUMN_TYPES, COLUMN_SIZES, strict=True)):
            if self.present >> n & 1:
                skip = before + column * size
                pieces = [spill.read(at + (16 + skip) * polls, size * polls) for at, polls in chunks]
                if polls_waiting:
                    stride = len(self.waiting) // polls_waiting
                    pieces.append(np.ndarray(polls_waiting, kind, self.waiting, skip, (stride,)).tobytes())
                found[n] = np.frombuffer(b"".join(pieces), kind)
                before += self.points * size
        value, quality, code, source_time = found
        return stamps[:, 0], Readings.of(stamps[:, 1], value, quality, code=code, source_time=source_time)


class HourColumns:
    """Takes an open hour's commits in order. It holds at most a few megabytes in memory."""

    def __init__(self, folder: Path) -> None:
        self.marks = array("q")  # the start of each commit's digest, to tell that it is still the same
        self.newest: dict[int, tuple[Millis, int, int, bytes]] = {}  # by layout: time, place, columns, bytes
        self._ends = array("q", [0])  # the number of polls in the first n commits
        self._runs: dict[int, dict[int, _Run]] = defaultdict(dict)
        self._waiting = 0
        self._spill = Spill(folder)

    def add(self, mark: int, commit: bytes) -> None:
        place = self._ends[-1]
        for layout, time, points, present, body in unpack(commit):
            runs = self._runs[layout]
            run = runs.get(present) or runs.setdefault(present, _Run(points, present))
            run.stamps.extend((place, time))
            run.waiting += body
            self._waiting += len(body) + 16
            if layout not in self.newest or time >= self.newest[layout][0]:
                self.newest[layout] = (time, place, present, body)
            place += 1
        self.marks.append(mark)
        self._ends.append(place)
        if self._waiting > _MOST_WAITING:
            self.free_memory()

    def free_memory(self) -> None:
        if self._waiting:
            for runs in self._runs.values():
                for run in runs.values():
                    run.spill_to(self._spill)
            self._waiting = 0

    def readings(self, places: Sequence[tuple[int, int]], commits: int) -> Readings:
        """A series' readings in the first `commits` commits, given its column in each layout."""
        found = list(self._pieces(places))
        if not found:
            return Readings.of()
        place = np.concatenate([place for place, _ in found])
        whole = Readings(
            *(np.concatenate([getattr(part, name) for _, part in found]) for name in Readings.__match_args__)
        )
        if len(found) == 1 and commits == len(self.marks):
            return whole.in_time_order()
        order = np.lexsort((place, whole.time))
        return whole[order[place[order] < self._ends[commits]]]

    def _pieces(self, places: Sequence[tuple[int, int]]) -> Iterator[tuple[Times, Readings]]:
        for layout, column in places:
            for run in self._runs.get(layout, {}).values():
                yield run.point(column, self._spill)
