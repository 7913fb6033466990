"""What is kept beside a sealed hour, so that a balance or a chart seldom has to decode its readings.

An outline depends on the readings alone. No setting enters it, so none can make it stale.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pressledger.service.rules.readings import Mask, Values
from pressledger.service.times import MINUTE

OUTLINE = np.dtype(
    [
        ("first_time", "<i8"),
        ("last_time", "<i8"),
        ("longest_gap", "<i8"),
        ("first_value", "<f8"),
        ("last_value", "<f8"),
        ("low", "<f8"),
        ("high", "<f8"),
        # The greatest step ÷ (the time between + 1 minute), per millisecond; infinite if one goes back.
        ("steepest", "<f8"),
    ]
)


@dataclass(frozen=True, slots=True, eq=False)
class Outlines:
    """Sealed hours of one point in which every reading is good, oldest first."""

    hours: NDArray[np.void]  # of OUTLINE
    # A row of 60 for each hour: each minute's time-weighted mean between the hour's first and last
    # readings, and NaN outside them. None unless asked for.
    minutes: Values | None = None

    def __len__(self) -> int:
        return len(self.hours)

    def __getitem__(self, which: Mask) -> Self:
        return type(self)(self.hours[which], None if self.minutes is None else self.minutes[which])


def outline(time: NDArray[np.int64], value: Values) -> NDArray[np.void]:
    """Of two or more good readings within one clock hour."""
    gaps, steps = np.diff(time), np.diff(value)
    steepest = np.inf if steps.min() < 0 else (steps / (gaps + MINUTE)).max()
    row = (time[0], time[-1], gaps.max(), value[0], value[-1], value.min(), value.max(), steepest)
    return np.array([row], OUTLINE)


def minute_means(time: NDArray[np.int64], value: Values) -> Values:
    """The 60 values of `Outlines.minutes`, from good readings within one clock hour.

    Several hours with equally many readings can be given at once, as rows, oldest first.
    """
    first, base = time[..., :1], value[..., :1]
    edges = np.clip(first - first % (60 * MINUTE) + MINUTE * np.arange(61), first, time[..., -1:])
    # Summed about the first value, so that a steady hour comes out exact.
    area = np.zeros(value.shape)
    np.cumsum((value[..., :-1] - base) * np.diff(time), axis=-1, out=area[..., 1:])
    last = np.searchsorted(time.ravel(), edges, side="right") - 1
    at_edges = area.take(last) + (value.take(last) - base) * (edges - time.take(last))
    lengths = np.diff(edges)
    return np.where(lengths > 0, base + np.diff(at_edges) / np.maximum(lengths, 1), np.nan)
