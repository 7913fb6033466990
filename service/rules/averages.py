"""Three-hour averages. Neither RR nor KK says how to form them, so there are three ways."""

from dataclasses import dataclass
from datetime import timedelta, tzinfo
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pressledger.service.plant.fields import Averaging
from pressledger.service.rules.readings import Mask, Times, Values
from pressledger.service.times import HOUR, Millis, local

Indexes: TypeAlias = NDArray[np.intp]

WINDOW = 180  # counted minutes in a rolling period
VALID_HOUR = 0.75  # the share of an hour's operating minutes that must be counted


@dataclass(frozen=True, slots=True, eq=False)
class Minutes:
    """A parameter's operating minutes: when each starts, and its value, which is NaN in monitor downtime."""

    start: Times
    value: Values

    @property
    def is_counted(self) -> Mask:
        return ~np.isnan(self.value)

    @property
    def counted(self) -> "Minutes":
        return Minutes(self.start[self.is_counted], self.value[self.is_counted])

    def between(self, start: Millis, end: Millis) -> "Minutes":
        which = slice(*np.searchsorted(self.start, (start, end)))
        return Minutes(self.start[which], self.value[which])

    def __add__(self, later: "Minutes") -> "Minutes":
        return Minutes(np.append(self.start, later.start), np.append(self.value, later.value))

    def __len__(self) -> int:
        return len(self.start)


@dataclass(frozen=True, slots=True, eq=False)
class Periods:
    """Complete three-hour periods, in order. Each holds the eligible counted minutes `first` to `last`."""

    first: Indexes
    last: Indexes
    average: Values
    eligible: Mask  # for each counted minute: false in an hour that is not valid

    def __len__(self) -> int:
        return len(self.average)


def three_hour_periods(minutes: Minutes, averaging: Averaging, zone: tzinfo, until: Millis) -> Periods:
    """The periods that are complete at `until`."""
    counted = minutes.counted
    if averaging == "rolling" or not len(counted):
        return _rolling(counted)
    offset = standard_offset(until, zone)
    return _hourly(minutes, offset, until) if averaging == "hourly" else _blocks(counted, offset, until)


def provisional_average(minutes: Minutes, averaging: Averaging, zone: tzinfo, until: Millis) -> float | None:
    """The average of the period that is being formed at `until`. It is shown, but not judged."""
    counted = minutes.counted
    if averaging == "rolling":
        values = counted.value[-WINDOW:]
    else:
        length = HOUR if averaging == "hourly" else 3 * HOUR
        end = until + -(until + standard_offset(until, zone)) % length
        values = counted.between(end - 3 * HOUR, end).value
    return float(values.mean()) if len(values) else None


def standard_offset(at: Millis, zone: tzinfo) -> int:
    """Milliseconds from UTC to local standard time, which keeps every block three hours long."""
    when = local(at, zone)
    return ((when.utcoffset() or timedelta()) - (when.dst() or timedelta())) // timedelta(milliseconds=1)


def _rolling(counted: Minutes) -> Periods:
    first = np.arange(max(len(counted) - WINDOW + 1, 0))
    average = sliding_window_view(counted.value, WINDOW).mean(axis=1) if len(first) else np.empty(0)
    return Periods(first, first + WINDOW - 1, average, np.ones(len(counted), np.bool_))


def _blocks(counted: Minutes, offset: int, until: Millis) -> Periods:
    block, first, count, mean = _grouped(counted, offset, 3 * HOUR)
    ended = block + 3 * HOUR <= until
    return Periods(first[ended], (first + count - 1)[ended], mean[ended], np.ones(len(counted), np.bool_))


def _hourly(minutes: Minutes, offset: int, until: Millis) -> Periods:
    hour, first, count, mean = _grouped(minutes.counted, offset, HOUR)
    operating = np.searchsorted(minutes.start, hour + HOUR) - np.searchsorted(minutes.start, hour)
    valid = (count >= VALID_HOUR * operating) & (hour + HOUR <= until)
    eligible = np.repeat(valid, count)
    hour, first, last, mean = hour[valid], first[valid], (first + count - 1)[valid], mean[valid]

    earliest = np.searchsorted(hour, hour - 2 * HOUR)
    newest = np.flatnonzero(np.arange(len(hour)) > earliest)  # two of the three must be valid
    earliest = earliest[newest]
    middle = np.where(newest - earliest == 2, mean[newest - 1], 0.0)
    average = (mean[earliest] + middle + mean[newest]) / (newest - earliest + 1)
    return Periods(first[earliest], last[newest], average, eligible)


def _grouped(counted: Minutes, offset: int, length: int) -> tuple[Times, Indexes, Indexes, Values]:
    """For each hour or block with a counted minute: its start, its first minute, their number and mean."""
    group = counted.start - (counted.start + offset) % length
    start, first, count = np.unique(group, return_index=True, return_counts=True)
    return start, first, count, np.add.reduceat(counted.value, first) / count
