"""A point's value through time. A reading stands until the next one, for at most `max_age`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pressledger.drivers import Quality
from pressledger.service.rules.outlines import Outlines
from pressledger.service.rules.readings import Readings, Times, Values
from pressledger.service.rules.spans import Spans, ranges
from pressledger.service.times import HOUR, LATEST, MINUTE


@dataclass(frozen=True, slots=True, eq=False)
class Signal:
    """Steps of constant value, in order. Between them the value is unknown."""

    start: Times
    end: Times
    value: Values

    @classmethod
    def from_readings(cls, readings: Readings, max_age: int) -> Self:
        readings = _that_count(readings, max_age)
        end = np.minimum(readings.time + max_age, np.append(readings.time[1:], LATEST)[: len(readings)])
        stands = readings.good & (end > readings.time)
        kept = slice(None) if stands.all() else stands
        return cls(readings.time[kept], end[kept], readings.value[kept])

    @classmethod
    def from_outlines(cls, outlines: Outlines, others: Readings, max_age: int) -> Self:
        """From outlined hours and the readings of all other hours. Each whole minute keeps its mean.

        No outlined hour may have a gap over `max_age`, and one without minutes must be constant.
        """
        hours = outlines.hours
        first, last = hours["first_time"], hours["last_time"]
        # The first reading only ends the one before it: from there to the last, the outline speaks.
        edges = [Readings.of(first, np.nan, Quality.BAD), Readings.of(last, hours["last_value"])]
        around = cls.from_readings(Readings.merge([others, *edges]), max_age)
        if outlines.minutes is None:
            return cls._join([around, cls(first, last, hours["first_value"])])
        grid = (first - first % HOUR)[:, None] + MINUTE * np.arange(61)
        grid = np.clip(grid, first[:, None], last[:, None])
        inside = grid[:, 1:] > grid[:, :-1]
        return cls._join([around, cls(grid[:, :-1][inside], grid[:, 1:][inside], outlines.minutes[inside])])

    @classmethod
    def _join(cls, parts: Sequence[Self]) -> Self:
        start = np.concatenate([part.start for part in parts])
        order = np.argsort(start, kind="stable")
        end, value = np.concatenate([part.end for part in parts]), np.concatenate([p.value for p in parts])
        return cls(start[order], end[order], value[order])

    def converted(self, factor: float, offset: float) -> Self:
        return type(self)(self.start, self.end, self.value * factor + offset)

    @property
    def known(self) -> Spans:
        return Spans.of(self.start, self.end)

    def when(self, state: bool) -> Spans:
        """When a state is known to be true, or known to be false."""
        matches = (self.value != 0) == state
        return Spans.of(self.start[matches], self.end[matches])

    def during(self, spans: Spans) -> Self:
        first = np.searchsorted(self.end, spans.start, side="right")
        span, step = ranges(first, np.searchsorted(self.start, spans.end))
        start, end = (
            np.maximum(self.start[step], spans.start[span]),
            np.minimum(self.end[step], spans.end[span]),
        )
        return type(self)(start, end, self.value[step])

    def minute_means(self, minutes: Times) -> Values:
        """Each minute's time-weighted mean over the part of it that is known; NaN if none is.

        A minute is summed from its own steps alone, so its value does not depend on the range asked for.
        """
        first = np.searchsorted(self.end, minutes, side="right")
        which, step = ranges(first, np.searchsorted(self.start, minutes + MINUTE))
        weight = np.minimum(self.end[step], minutes[which] + MINUTE) - np.maximum(
            self.start[step], minutes[which]
        )
        area = np.bincount(which, self.value[step] * weight, len(minutes))
        return _mean(area, np.bincount(which, weight, len(minutes)))

    def means_between(self, edges: Times) -> Values:
        """The time-weighted mean from each edge to the next, over what is known; NaN if nothing is."""
        if not len(self.start):
            return np.full(max(len(edges) - 1, 0), np.nan)
        # Both integrals are straight between the steps' starts, and flat across a gap.
        gaps = np.flatnonzero(np.append(self.end[:-1] < self.start[1:], True))
        knots = np.insert(self.start.astype(np.float64), gaps + 1, self.end[gaps])
        about = np.insert(
            self.value - self.value[0], gaps + 1, 0
        )  # keeps a sum small, and a steady one exact
        lengths, at = np.diff(knots), edges.astype(np.float64)
        lengths[gaps[:-1] + np.arange(1, len(gaps))] = 0

        def integral(steps: Values) -> Values:
            running = np.zeros(len(knots))
            np.cumsum(steps, out=running[1:])
            return np.diff(np.interp(at, knots, running))

        return _mean(integral(about[:-1] * lengths), integral(lengths)) + float(self.value[0])


def _mean(area: np.ndarray, length: np.ndarray) -> Values:
    means = np.full(len(area), np.nan)
    np.divide(area, length, out=means, where=length > 0)
    return means


def _that_count(readings: Readings, max_age: int) -> Readings:
    """Without those whose time is wrong, and the failed polls of a gap that an import has filled."""
    dropped = readings.quality == Quality.DOUBTFUL_CLOCK.value
    failed = readings.quality == Quality.NO_RESPONSE.value
    if failed.any() and readings.imported.any():
        imported = readings.time[readings.imported]
        dropped |= failed & Spans.of(imported, imported + max_age).contains(readings.time)
    return readings[~dropped] if dropped.any() else readings
