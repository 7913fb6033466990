"""The record's readings in the forms that the rules take, decoding no more of them than is needed."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pressledger.service.errors import InputError
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import conversion, convert
from pressledger.service.rules.entries import Downtime, Material, MeterChange, Stop
from pressledger.service.rules.materials import Catalogue
from pressledger.service.rules.metering import register_of
from pressledger.service.rules.operating import NO_OPERATION, Operation, operation
from pressledger.service.rules.readings import Readings, Times
from pressledger.service.rules.signals import Signal
from pressledger.service.rules.spans import Spans, ranges
from pressledger.service.rules.totalizers import (
    GLITCH_READINGS,
    GLITCH_TIME,
    Change,
    Count,
    count,
    countable_from_ends,
)
from pressledger.service.store import Store
from pressledger.service.store.retention import first_pruned, pruned_before
from pressledger.service.times import EARLIEST, HOUR, LATEST, MINUTE, Millis, wall

_NO_CUTS: Times = np.empty(0, np.int64)


class Pruned(InputError):
    """What was asked for rests on readings that are gone."""

    def __init__(self, history: "History") -> None:
        before = wall(history.pruned_before, history.plant.zone)
        super().__init__(
            f"the readings before {before} were pruned, and this rests on them; ask for a later time, "
            "see `pressledger revisions` for a closed balance, or use an older backup"
        )


@dataclass(frozen=True, eq=False)
class History:
    """One plant's record, as it stands at `now`. Make a new one for each question that is asked."""

    plant: Plant
    store: Store
    now: Millis

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.store.entries.find(Material), self.plant.haps.not_carcinogens)

    @cached_property
    def pruned_before(self) -> Millis:
        return pruned_before(self.store) or EARLIEST

    @cached_property
    def _first_pruned(self) -> dict[str, Millis]:
        return first_pruned(self.store)

    def is_pruned(self, points: Iterable[str], start: Millis) -> bool:
        """Whether any of them has lost readings from `start` on, or the last one before it."""
        return start <= self.pruned_before and any(point in self._first_pruned for point in points)

    def first_reading(self, point: str) -> Millis:
        """The time of its first good reading, even if that was pruned; LATEST if it has none."""
        if point in self._first_pruned:
            return self._first_pruned[point]
        first = self.store.readings.after(self.plant.series(point), EARLIEST, good=True)
        return LATEST if first is None else first

    def signal(
        self, point: str, start: Millis, end: Millis, cuts: Times = _NO_CUTS, unit: str | None = None
    ) -> Signal:
        """An analog or state point. Its mean is exact between any two whole minutes or `cuts`."""
        series, max_age, end = self.plant.series(point), self.plant.max_age(point), min(end, self.now)
        if end <= start:
            return Signal.from_readings(Readings.of(), max_age)
        outlines = self.store.readings.outlines(series, start, end, minutes=series.kind == "analog")
        hours = outlines.hours
        hour = hours["first_time"] // HOUR
        steady = hours["low"] == hours["high"]
        usable = (
            (hours["longest_gap"] <= max_age)
            & (steady | (series.kind == "analog"))
            & (steady | ~np.isin(hour, cuts[cuts % MINUTE != 0] // HOUR))
            & np.isin(hour + 1, hour)  # or else failed polls may follow, which an imported reading outlasts
        )
        others = self.store.readings.between(
            series, start - max_age, end, skip_hours=(hour[usable] * HOUR).tolist()
        )
        signal = Signal.from_outlines(outlines[usable], others, max_age).during(Spans.of(start, end))
        return signal if unit is None else signal.converted(*conversion(series.unit, unit))

    def signal_in_detail(self, point: str, needed: Spans, unit: str) -> Signal:
        """An analog point, reading by reading where it is needed. Elsewhere it means nothing."""
        series, max_age = self.plant.series(point), self.plant.max_age(point)
        if not needed:
            return Signal.from_readings(Readings.of(), max_age)
        # A reading stands for max_age, and an imported one outranks failed polls for as long again.
        hours = Spans.of((needed.start - 2 * max_age) // HOUR, -(-needed.end // HOUR))
        readings = self.store.readings.between(
            series,
            int(hours.start[0]) * HOUR,
            int(needed.end[-1]),
            skip_hours=(ranges(hours.end[:-1], hours.start[1:])[1] * HOUR).tolist(),
        )
        return Signal.from_readings(readings, max_age).converted(*conversion(series.unit, unit))

    def discarded(self, point: str, start: Millis, end: Millis) -> Spans:
        """What an operator has marked as calibration or maintenance."""
        marks = (entry.fact for entry in self.store.entries.find(Downtime, start, end))
        return Spans.from_pairs(mark.span for mark in marks if mark.point == point and mark.discards_readings)

    def usable(self, point: str, start: Millis, end: Millis) -> Spans:
        return self.signal(point, start, end).known - self.discarded(point, start, end)

    def operation(self, press: str, start: Millis, end: Millis) -> Operation:
        running = self.plant.presses[press].running
        if running is None:
            return NO_OPERATION
        stops = (e.fact.span for e in self.store.entries.find(Stop, start, end) if e.fact.press == press)
        return self.operation_of(running, start, end, Spans.from_pairs(stops))

    def operation_of(self, point: str, start: Millis, end: Millis, stops: Spans) -> Operation:
        """When a state point says, or may mean, that something ran."""
        series, readings = self.plant.series(point), self.store.readings
        earlier = readings.before(series, start, good=True)
        if earlier is None:
            # A device that has never yet answered is watched from its first failed poll.
            first, ran_before = readings.after(series, start - self.plant.max_age(point)), None
            start = LATEST if first is None else max(start, first)
        else:
            last = readings.between(series, earlier, earlier + 1)
            ran_before = bool(last.value[last.good][-1])
        return operation(
            self.signal(point, start, end),
            Spans.of(start, min(end, self.now)),
            ran_before=ran_before,
            silence_is_stop=self.plant.points[point].when_unknown == "stopped",
            stops=stops,
        )

    def controlled_operation(self, press: str, start: Millis, end: Millis) -> Operation:
        """While it ran with its own bypass not known to be open."""
        ran, bypass = self.operation(press, start, end), self.plant.presses[press].bypass
        return ran - self.signal(bypass, start, end).when(True) if bypass else ran

    def bypassed(self, press: str | None, station: str | None, start: Millis, end: Millis) -> Spans:
        """While the press's or the station's bypass was open or unknown."""
        bypassed = Spans.of()
        for point in self.plant.bypasses(press, station):
            bypassed |= Spans.of(start, min(end, self.now)) - self.signal(point, start, end).when(False)
        return bypassed

    def count(
        self, point: str, start: Millis, end: Millis, cuts: Times = _NO_CUTS, every_increment: bool = False
    ) -> Count:
        """A totalizer, read far enough to either side that more readings would change nothing between.

        Its use is exact at `start`, `end` and `cuts`; with `every_increment`, at each of its readings.
        """
        cuts = np.append(cuts, (start, end))
        first, last = self._count_from(point, start), self._count_until(point, end)
        return self._count(point, first, last, cuts, every_increment)

    def _count_from(self, point: str, start: Millis) -> Millis:
        series, register, margin = self.plant.series(point), register_of(self.plant, point), HOUR
        while self.store.readings.before(series, start - margin, good=True) is not None:
            if self._count(point, start - margin, start + 1, _NO_CUTS, False).whole_from(start, register):
                break
            margin *= 8
        return start - margin

    def _count_until(self, point: str, end: Millis) -> Millis:
        """Past the first reading after `end`, by as much as a glitch can last."""
        for wait in (GLITCH_TIME, *[1] * (GLITCH_READINGS + 1)):
            reading = self.store.readings.after(self.plant.series(point), end, good=True)
            if reading is None or reading > self.now:
                return min(end, self.now + 1)
            end = reading + wait
        return end

    def _count(self, point: str, start: Millis, end: Millis, cuts: Times, every_increment: bool) -> Count:
        series, register = self.plant.series(point), register_of(self.plant, point)
        changes = [
            Change(
                fact.time,
                convert(fact.old, fact.unit, series.unit),
                convert(fact.new, fact.unit, series.unit),
            )
            for entry in self.store.entries.find(MeterChange, start, end)
            if (fact := entry.fact).point == point
        ]
        outlines = self.store.readings.outlines(series, start, end)
        hours = outlines.hours
        hour = hours["first_time"] // HOUR
        disturbed = [change.time // HOUR + later for change in changes for later in (0, 1, 2)]
        has_no_flow = hours["low"] == hours["high"]
        needs_detail = every_increment | np.isin(hour, cuts[cuts % HOUR != 0] // HOUR)
        thin = (
            countable_from_ends(outlines, register)
            & (has_no_flow | ~needs_detail)
            & ~np.isin(hour, disturbed)
        )

        others = self.store.readings.between(series, start, end, skip_hours=(hour[thin] * HOUR).tolist())
        others = others if (good := others.good).all() else others[good]
        end_times, end_values = (
            np.column_stack((hours[f"first_{field}"], hours[f"last_{field}"]))[thin].ravel()
            for field in ("time", "value")
        )
        places = np.searchsorted(others.time, end_times)
        times, values = np.insert(others.time, places, end_times), np.insert(others.value, places, end_values)
        return count(times, values, register, changes)
