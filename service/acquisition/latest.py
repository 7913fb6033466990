"""Each point's newest reading, in memory."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pressledger.drivers import Quality
from pressledger.service.plant.model import Series
from pressledger.service.store.polls import Poll
from pressledger.service.times import Millis


class Sample(NamedTuple):
    time: Millis
    value: float | None  # scaled, and kept even where the quality is bad
    quality: Quality
    code: int


class Latest(Mapping[str, Sample]):
    """By point; one that has not been polled yet is absent. Any thread may look a point up.

    Polls are kept whole and taken apart only when someone asks, so a poll costs nothing a reading.
    """

    def __init__(self) -> None:
        self._slots: dict[int, list[Poll]] = {}  # by the identity of a layout, which its poll keeps alive
        self._places: dict[str, tuple[list[Poll], int]] = {}
        self._displaced: set[int] = set()  # layouts that have since lost a point to another

    def note(self, poll: Poll) -> None:
        key = id(poll.layout)
        if (slot := self._slots.get(key)) is None:
            slot = self._slots[key] = [poll]
        else:
            slot[0] = poll
            if key not in self._displaced:
                return
        for place, series in enumerate(poll.layout):
            if earlier := self._places.get(series.point):
                self._displaced.add(id(earlier[0][0].layout))
            self._places[series.point] = slot, place
        self._displaced.discard(key)

    def keep_only(self, wanted: set[Series]) -> None:
        """After a reload, a value in a unit that the point no longer has must not be shown."""
        self._places = {
            point: (slot, place)
            for point, (slot, place) in self._places.items()
            if slot[0].layout[place] in wanted
        }
        self._slots, self._displaced = {}, set()

    def __getitem__(self, point: str) -> Sample:
        [poll], place = self._places[point]
        value = poll.values[place]
        return Sample(
            poll.time,
            value if math.isfinite(value) else None,
            Quality(poll.quality[place]) if poll.quality else Quality.GOOD,
            poll.codes[place] if poll.codes else 0,
        )

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._places))

    def __len__(self) -> int:
        return len(self._places)
