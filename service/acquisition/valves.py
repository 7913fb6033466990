"""Valves whose position comes from two limit switches."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

from pressledger.drivers import Quality
from pressledger.service.acquisition.latest import Latest, Sample
from pressledger.service.plant.model import Plant, Series
from pressledger.service.store.polls import Poll
from pressledger.service.times import Millis


@dataclass(frozen=True, slots=True)
class Valve:
    layout: tuple[Series]
    open: str
    closed: str
    invert: bool

    def position(self, switches: Mapping[str, Sample], now: Millis) -> Iterator[Poll]:
        """Nothing until both switches have been polled, which may be on two devices."""
        if self.open not in switches or self.closed not in switches:
            return
        opened, closed = switches[self.open], switches[self.closed]
        quality = opened.quality or closed.quality
        if not quality and opened.value == closed.value:
            quality = Quality.INCONSISTENT
        if quality:
            yield Poll(self.layout, now, [math.nan], bytes([quality]), None, None)
        else:
            yield Poll(self.layout, now, [float(bool(opened.value) != self.invert)], None, None, None)


def valves_of(plant: Plant) -> list[Valve]:
    return [
        Valve((plant.series(name),), point.open, point.closed, point.invert)
        for name, point in plant.points.items()
        if point.open and point.closed
    ]


def note_with_valves(polls: Sequence[Poll], valves: Sequence[Valve], latest: Latest) -> Sequence[Poll]:
    """Notes the polls, and returns them with a position added for each time that a switch was read."""
    if not valves:
        for poll in polls:
            latest.note(poll)
        return polls
    result: list[Poll] = []
    for time, group in groupby(polls, attrgetter("time")):
        read: set[str] = set()
        for poll in group:
            latest.note(poll)
            result.append(poll)
            read.update(series.point for series in poll.layout)
        for valve in valves:
            if valve.open in read or valve.closed in read:
                for poll in valve.position(latest, time):
                    latest.note(poll)
                    result.append(poll)
    return result
