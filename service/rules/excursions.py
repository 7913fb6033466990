"""Three-hour periods judged against their limits, and the excursions that the failing ones make."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np

from pressledger.service.rules.averages import WINDOW, Minutes, Periods, three_hour_periods
from pressledger.service.rules.entries import Entry, ExcursionCause
from pressledger.service.rules.monitors import Limit, Monitor
from pressledger.service.rules.readings import Mask, Times, Values
from pressledger.service.rules.results import Excursion, MonitorTime
from pressledger.service.rules.spans import Spans
from pressledger.service.times import EARLIEST, HOUR, MINUTE, Millis, stamp

# An average equal to its limit passes. A float32 register holds a decimal to about this share of itself.
NOISE = 1e-7
# Hourly and block periods reach this far from a minute, with an hour to spare for a partly seen one.
REACH = 4 * HOUR


def beyond(average: Values, low: Values, high: Values) -> tuple[Values, Values]:
    """How far each average is outside its bounds, positive only if it fails, and the nearer bound."""
    under = np.where(np.isnan(low), -np.inf, low - average - NOISE * np.abs(low) - 1e-12)
    over = np.where(np.isnan(high), -np.inf, average - high - NOISE * np.abs(high) - 1e-12)
    return np.maximum(under, over), np.where(under >= over, low, high)


@dataclass(frozen=True, eq=False)
class Track:
    """One monitor's operating minutes from `start` to `end`, averaged and judged."""

    monitor: Monitor
    minutes: Minutes
    start: Millis
    end: Millis
    zone: tzinfo
    causes: Sequence[Entry[ExcursionCause]] = ()

    @cached_property
    def counted(self) -> Minutes:
        return self.minutes.counted

    @cached_property
    def periods(self) -> Periods:
        return three_hour_periods(self.minutes, self.monitor.averaging, self.zone, self.end)

    @cached_property
    def period_ends(self) -> Times:
        """The end of each period's last counted minute."""
        return self.counted.start[self.periods.last] + MINUTE

    @cached_property
    def _judged(self) -> tuple[Values, Values]:
        limits = (Limit(EARLIEST), *self.monitor.limits)
        since = [limit.since for limit in limits]
        in_force = np.searchsorted(since, self.period_ends - MINUTE, side="right") - 1
        bounds = np.array([(limit.low, limit.high) for limit in limits], np.float64)[in_force]
        return beyond(self.periods.average, bounds[:, 0], bounds[:, 1])

    @property
    def fails(self) -> Mask:
        """For each period."""
        return self._judged[0] > 0

    @cached_property
    def in_excursion(self) -> Mask:
        """For each counted minute: whether it belongs to a failing period."""
        size = len(self.counted) + 1
        opened = np.bincount(self.periods.first[self.fails], minlength=size)
        closed = np.bincount(self.periods.last[self.fails] + 1, minlength=size)
        return (np.cumsum(opened - closed)[:-1] > 0) & self.periods.eligible

    def excursions(self, start: Millis, end: Millis) -> list[Excursion]:
        """Those that overlap the range."""
        runs = np.flatnonzero(np.diff(self.in_excursion, prepend=False, append=False)).reshape(-1, 2)
        times = self.counted.start
        return [
            self._excursion(first, stop - 1)
            for first, stop in runs.tolist()
            if times[first] < end and times[stop - 1] + MINUTE > start
        ]

    def time_in(self, start: Millis, end: Millis) -> MonitorTime:
        minutes = self.minutes.between(start, end)
        inside = slice(*np.searchsorted(self.counted.start, (start, end)))
        return MonitorTime(
            subject=self.monitor.subject,
            parameter=self.monitor.parameter,
            point=self.monitor.point,
            operating_minutes=len(minutes),
            downtime_minutes=int((~minutes.is_counted).sum()),
            excursion_minutes=int(self.in_excursion[inside].sum()),
        )

    def failures_ending_in(self, start: Millis, end: Millis) -> tuple[int, int]:
        """How many failing periods end in the range, and how many of those are not excused."""
        ends = self.period_ends[self.fails]
        ends = ends[(ends > start) & (ends <= end)]
        return len(ends), int((~self._excused.contains(ends - 1)).sum())

    def whole_from(self, at: Millis) -> bool:
        """Whether earlier data could change nothing from `at` on: a minute before it surely passes."""
        times = self.counted.start
        rolling = self.monitor.averaging == "rolling"
        sure = np.arange(len(times)) >= WINDOW - 1 if rolling else times >= self.start + REACH
        return bool((sure & (times < at) & ~self.in_excursion).any())

    def whole_until(self, at: Millis) -> bool:
        """Whether later data could change nothing before `at`."""
        return bool((self._final & (self.counted.start >= at) & ~self.in_excursion).any())

    def final_until(self, at: Millis) -> bool:
        """Whether every minute before `at` has been in all the periods that it ever will be."""
        return bool(self._final[self.counted.start < at].all())

    @property
    def _final(self) -> Mask:
        times = self.counted.start
        if self.monitor.averaging == "rolling":
            return np.arange(len(times)) <= len(times) - WINDOW
        return times <= self.end - REACH

    @cached_property
    def _excused(self) -> Spans:
        """A later cause overrules an earlier one for the time that they share."""
        excused = Spans.of()
        for entry in self.causes:
            span = Spans.of(*entry.fact.span)
            excused = excused | span if entry.fact.excused else excused - span
        return excused

    def _excursion(self, first: int, last: int) -> Excursion:
        periods, (distance, limit) = self.periods, self._judged
        its = np.arange(np.searchsorted(periods.last, first), np.searchsorted(periods.first, last, "right"))
        its = its[distance[its] > 0]
        worst = its[np.argmax(distance[its])]
        start, end = int(self.counted.start[first]), int(self.counted.start[last]) + MINUTE
        causes = [entry for entry in self.causes if entry.fact.start < end and entry.fact.end > start]
        return Excursion(
            source=self.monitor.source,
            subject=self.monitor.subject,
            parameter=self.monitor.parameter,
            point=self.monitor.point,
            start=stamp(start, self.zone),
            detected=stamp(self.period_ends[its[0]], self.zone),
            end=stamp(end, self.zone),
            minutes=last - first + 1,
            limit=limit[worst],
            worst=periods.average[worst],
            unit=self.monitor.unit,
            ongoing=bool(periods.last[-1] == last),
            averaging=self.monitor.averaging,
            citation=self.monitor.citation,
            cause=causes[-1].fact.cause if causes else None,
            note=causes[-1].why if causes else None,
            action=causes[-1].fact.action if causes else None,
            excused=bool(self._excused.contains(self.period_ends[its] - 1).all()),
        )
