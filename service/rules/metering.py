"""A meter's count in one period, as movements of material."""

from dataclasses import dataclass, replace
from datetime import datetime
from math import isnan

import numpy as np

from pressledger.service.plant.instruments import Meter
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import convert, same_kind
from pressledger.service.rules.movements import Movement
from pressledger.service.rules.periods import Period
from pressledger.service.rules.readings import Times, Values
from pressledger.service.rules.results import Flag, MeterEvent, MeterReading, MeterRecord
from pressledger.service.rules.spans import Spans
from pressledger.service.rules.totalizers import Count, Event, Mark, Register
from pressledger.service.times import DAY, EARLIEST, LATEST, Millis, stamp, to_millis, wall
from pressledger.service.wording import amount, duration


@dataclass(frozen=True, slots=True)
class Metered:
    movements: tuple[Movement, ...]  # for each day, controlled and bypassed apart
    record: MeterRecord
    flags: tuple[Flag, ...]
    settled: bool  # no reading still to come can change it


def register_of(plant: Plant, point: str) -> Register:
    settings = plant.points[point]
    assert settings.max_rate, "the configuration's check requires it"
    return Register(settings.max_rate.to(f"{settings.unit}/ms"), settings.rollover)


@dataclass(frozen=True, slots=True)
class Assignment:
    """A meter over the part of one period in which it measures its material."""

    plant: Plant
    meter: Meter
    period: Period

    @property
    def since(self) -> Millis:
        return to_millis(self.meter.since, self.plant.zone) if self.meter.since else EARLIEST

    @property
    def until(self) -> Millis:
        return to_millis(self.meter.until, self.plant.zone) if self.meter.until else LATEST

    @property
    def start(self) -> Millis:
        return max(self.since, self.period.start)

    @property
    def end(self) -> Millis:
        return min(self.until, self.period.end)

    @property
    def unit(self) -> str:
        return self.plant.series(self.meter.point).unit

    @property
    def by_volume(self) -> bool:
        return same_kind(self.unit, "L")

    @property
    def midnights(self) -> Times:
        return np.array([to_millis(day, self.plant.zone) for day in self.period.dates], np.int64)

    def cuts(self, bypassed: Spans) -> Times:
        """The instants between which flow must be told apart: a formulation can change on any day."""
        cuts = np.concatenate(([self.start, self.end], self.midnights, bypassed.edges))
        return np.unique(cuts[(cuts >= self.start) & (cuts <= self.end)])

    def metered(self, count: Count, temperatures: Values | None, bypassed: Spans, now: Millis) -> Metered:
        """`temperatures` has the mean over each increment, in °C, and NaN where it is unknown."""
        events = [e for e in count.events if e.before.time < self.end and e.after.time > self.start]
        events += [e for e in count.events if e.kind == "change" and e.after.time == self.start]
        flags = [flag for event in events for flag in self._event_flags(event, now)]
        flags += [*self._edge_flags(count, self.start, now), *self._edge_flags(count, self.end, now)]
        read_past = bool(len(count.time)) and bool(count.time[-1] >= self.end)
        retired = self._fitted_or_removed(self.end) and now > self.end + DAY
        movements = self._movements(count, temperatures, bypassed) if len(count.time) else []
        return Metered(tuple(movements), self._record(count, events), tuple(flags), read_past or retired)

    def _fitted_or_removed(self, edge: Millis) -> bool:
        """Not so where it only passes from one assignment to the next."""
        its = (replace(self, meter=meter) for meter in self.plant.meters if meter.point == self.meter.point)
        return sum(edge in (each.since, each.until) for each in its) == 1

    def _movements(self, count: Count, temperatures: Values | None, bypassed: Spans) -> list[Movement]:
        meter, cuts, days = self.meter, self.cuts(bypassed), self.period.dates
        group = 2 * (np.searchsorted(self.midnights, cuts[:-1], "right") - 1) + bypassed.contains(cuts[:-1])
        running = np.zeros(len(count.time))

        def by_group(increments: Values) -> Values:
            np.cumsum(increments, out=running[1:])
            return np.asarray(np.bincount(group, np.diff(count.at(cuts, running)), 2 * len(days)), np.float64)

        flow = np.diff(count.used)
        if temperatures is None:
            base = meter.compensated_to.to("degC") if meter.compensated_to else np.nan
            parts = [(by_group(flow), np.full(2 * len(days), base))]
        else:
            # Density is linear in temperature, so the flow-weighted mean gives each increment its own.
            unknown = np.isnan(temperatures)
            unmeasured = by_group(flow * unknown) if flow[unknown].any() else np.zeros(2 * len(days))
            flow[unknown] = 0
            measured = by_group(flow)
            weighted = by_group(np.multiply(flow, temperatures, out=flow, where=~unknown))
            means = weighted / np.where(measured > 0, measured, np.nan)
            parts = [(measured, means), (unmeasured, np.full(2 * len(days), np.nan))]

        factor = convert(1, self.unit, "L" if self.by_volume else "kg")
        return [
            Movement(
                date=days[index // 2],
                origin=f"meter {meter.point}",
                material=meter.material,
                use=meter.use,
                amount=float(amounts[index]) * factor,
                unit="L" if self.by_volume else "kg",
                press=meter.press,
                station=meter.station,
                control=meter.control,
                added_to=meter.added_to,
                meter=meter.point,
                temperature=None if isnan(degrees[index]) else float(degrees[index]),
                bypassed=float(index % 2),
            )
            for amounts, degrees in parts
            for index in np.flatnonzero(amounts > 0).tolist()
        ]

    def _event_flags(self, event: Event, now: Millis) -> list[Flag]:
        zone, point = self.plant.zone, self.meter.point
        between = f"between {wall(event.before.time, zone)} and {wall(event.after.time, zone)}"
        if event.kind == "gap":
            message = f"It was not read {between}, long enough to hide a whole wrap; import its readings."
            return [Flag(code="meter_gap", subject=point, message=message, blocking=True)]
        if event.kind in ("reset", "jump"):
            before, after = (amount(mark.value, self.unit, 9) for mark in (event.before, event.after))
            message = f"It went from {before} to {after} {between}; see `pressledger enter meter-change`."
            blocking = not event.undecided or now >= self.period.end
            return [Flag(code=f"meter_{event.kind}", subject=point, message=message, blocking=blocking)]
        return []

    def _edge_flags(self, count: Count, edge: Millis, now: Millis) -> list[Flag]:
        point, when, around = self.meter.point, wall(edge, self.plant.zone), count.around(edge)
        if edge > now or (len(around) == 1 and around[0].time == edge):
            return []
        if len(around) == 2:
            gap = around[1].time - around[0].time
            message = (
                f"It was unread for {duration(gap / 60_000)} across {when}; flow is taken as even there."
            )
            return [Flag(code="estimated", subject=point, message=message)] * (
                gap > self.plant.max_age(point)
            )
        side, key = ("before", "from") if edge == self.start else ("after", "until")
        if around and self._fitted_or_removed(edge):
            unread = abs(around[0].time - edge)
            if unread <= self.plant.max_age(point):
                return []
            # Given only a date, a meter was fitted or taken out at some time of that day.
            bound = self.meter.since if edge == self.since else self.meter.until
            if unread <= DAY and not isinstance(bound, datetime):
                message = (
                    f"It was unread for {duration(unread / 60_000)} at its `{key}`; no flow is counted there."
                )
                return [Flag(code="estimated", subject=point, message=message)]
        message = f"It has no reading just {side} {when}; import one, or set the meter's `{key}`."
        return [Flag(code="meter_gap", subject=point, message=message, blocking=now >= self.period.end)]

    def _record(self, count: Count, events: list[Event]) -> MeterRecord:
        zone, rollover = self.plant.zone, self.plant.points[self.meter.point].rollover

        def reading(mark: Mark) -> MeterReading:
            return MeterReading(time=stamp(mark.time, zone), value=mark.value)

        def level(at: Millis) -> float | None:
            if not (around := count.around(at)):
                return None
            since = np.diff(count.used_at(np.array([around[0].time, at])))[0]
            value = around[0].value + float(since)
            return value - rollover if rollover and value >= rollover else value

        return MeterRecord(
            point=self.meter.point,
            material=self.meter.material,
            use=self.meter.use,
            unit=self.unit,
            start=stamp(self.start, zone),
            end=stamp(self.end, zone),
            around_start=tuple(map(reading, count.around(self.start))),
            around_end=tuple(map(reading, count.around(self.end))),
            opening=level(self.start),
            closing=level(self.end),
            used=float(np.diff(count.used_at(np.array([self.start, self.end])))[0])
            if len(count.time)
            else None,
            events=tuple(
                MeterEvent(
                    kind=e.kind,
                    before=reading(e.before),
                    after=reading(e.after),
                    skipped=e.skipped,
                    undecided=e.undecided,
                )
                for e in events
            ),
        )
