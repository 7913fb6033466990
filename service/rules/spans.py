"""Sets of time: when a press ran, when a valve was open, when a value was known."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pressledger.service.rules.readings import Mask, Times
from pressledger.service.times import EARLIEST, LATEST, MINUTE, Millis


@dataclass(frozen=True, slots=True, eq=False)
class Spans:
    """Stretches from `start` to before `end`, in order, that neither touch nor overlap."""

    start: Times
    end: Times

    @classmethod
    def of(cls, start: ArrayLike = (), end: ArrayLike = ()) -> Self:
        """From stretches in any order, which may overlap or be empty."""
        starts, ends = np.array(start, np.int64, ndmin=1), np.array(end, np.int64, ndmin=1)
        starts, ends = starts[ends > starts], ends[ends > starts]
        if not len(starts):
            return cls(starts, ends)
        order = np.argsort(starts, kind="stable")
        starts, reach = starts[order], np.maximum.accumulate(ends[order])
        apart = starts[1:] > reach[:-1]
        return cls(starts[np.append(True, apart)], reach[np.append(apart, True)])

    @classmethod
    def from_pairs(cls, pairs: Iterable[tuple[Millis, Millis]]) -> Self:
        return cls.of(*zip(*pairs, strict=True))

    def __or__(self, other: "Spans") -> Self:
        return self.of(np.append(self.start, other.start), np.append(self.end, other.end))

    def __invert__(self) -> Self:
        return self.of(np.append(EARLIEST, self.end), np.append(self.start, LATEST))

    def __and__(self, other: "Spans") -> Self:
        return ~(~self | ~other)

    def __sub__(self, other: "Spans") -> Self:
        return ~(~self | other)

    def __bool__(self) -> bool:
        return bool(len(self.start))

    def __iter__(self) -> Iterator[tuple[Millis, Millis]]:
        return zip(self.start.tolist(), self.end.tolist(), strict=True)

    @property
    def length(self) -> int:
        return int((self.end - self.start).sum())

    @property
    def edges(self) -> Times:
        return np.column_stack((self.start, self.end)).ravel()

    def contains(self, times: Times) -> Mask:
        return np.asarray(np.searchsorted(self.edges, times, side="right") % 2 == 1)

    def minutes(self) -> Times:
        """The start of each clock minute that has any of this time in it."""
        whole = self.of(self.start // MINUTE, -(-self.end // MINUTE))
        return ranges(whole.start, whole.end)[1] * MINUTE


def ranges(first: Times, stop: Times) -> tuple[NDArray[np.intp], Times]:
    """Every integer of several ranges, and for each the index of the range that it came from."""
    counts = np.maximum(stop - first, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (first - np.cumsum(counts) + counts)[which]
