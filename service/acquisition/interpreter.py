"""Turns what a driver returned into polls for the store. Nothing about it is taken on trust."""

import math
from array import array
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

from pressledger.drivers import DeviceError, Quality, Reading
from pressledger.service.acquisition.scaling import changes_nothing, scaling
from pressledger.service.plant.model import Plant, Series
from pressledger.service.rules.readings import NO_SOURCE_TIME
from pressledger.service.store.polls import Poll
from pressledger.service.times import DAY, EARLIEST, LATEST, SECOND, Millis


class _Cell(NamedTuple):
    value: float
    quality: Quality
    code: int
    source_time: Millis
    age: int  # milliseconds


_SILENT = _Cell(math.nan, Quality.NO_RESPONSE, 0, NO_SOURCE_TIME, 0)


class Interpreter:
    """For one device. A poll holds either all of its points or, if taken at a time of its own, just one."""

    def __init__(self, plant: Plant, names: Iterable[str]) -> None:
        points = {name: plant.points[name] for name in names}
        self._names = tuple(points)
        self._layout = tuple(plant.series(name) for name in points)
        self._alone = {series.point: (series,) for series in self._layout}
        self._scalings = {name: scaling(point) for name, point in points.items()}
        self._adjusted = [
            (place, self._scalings[name])
            for place, (name, point) in enumerate(points.items())
            if not changes_nothing(point)
        ]
        self._no_values = array("d", [math.nan] * len(points))
        self._no_response = bytes([Quality.NO_RESPONSE] * len(points))

    def silence(self, now: Millis) -> Poll:
        return Poll(self._layout, now, self._no_values, self._no_response, None, None)

    def polls(self, readings: Sequence[Reading], now: Millis) -> list[Poll]:
        """Oldest first. Raises DeviceError if there is nothing to be made of the readings."""
        try:
            poll = self._all_good(readings, now)
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError):
            poll = None
        return self._one_by_one(readings, now) if poll is None else [poll]

    def _all_good(self, readings: Sequence[Reading], now: Millis) -> Poll | None:
        """The usual poll, at next to no cost a reading: one good, current number for each point."""
        if len(readings) != len(self._names):
            return None
        good = Quality.GOOD
        raw: dict[str, Any] = {
            reading.point: reading.value
            for reading in readings
            if reading.quality is good and not (reading.code or reading.age or reading.source_time)
        }
        values = array("d", [raw[name] for name in self._names])
        if not math.isfinite(sum(values)):
            return None
        for place, apply in self._adjusted:
            values[place], quality = apply(values[place])
            if quality is not good:
                return None
        return Poll(self._layout, now, values, None, None, None)

    def _one_by_one(self, readings: Sequence[Reading], now: Millis) -> list[Poll]:
        last: dict[str, _Cell] = {}
        apart: list[tuple[str, _Cell]] = []
        for reading in readings if isinstance(readings, Sequence) else ():
            name = reading.point if isinstance(reading, Reading) else None
            if isinstance(name, str) and name in self._scalings:
                if name in last:
                    apart.append((name, last[name]))
                last[name] = self._cell(reading)
        if not last:
            raise DeviceError(
                "its driver returned no reading of any point; report this to the driver's author"
            )
        cells = [last.get(name, _SILENT) for name in self._names]
        whole = []
        if any(cell.age for cell in cells):  # logging it now as well would claim more than the device said
            apart += zip(self._names, cells, strict=True)
        else:
            whole.append(_poll(self._layout, now, cells))
        alone = (_poll(self._alone[name], now - cell.age, [cell]) for name, cell in apart)
        return sorted(alone, key=attrgetter("time")) + whole

    def _cell(self, reading: Reading) -> _Cell:
        try:
            [raw] = array("d", [math.nan if reading.value is None else reading.value])  # refuses text
            given = Quality(reading.quality)
            code = reading.code & 0xFFFF_FFFF
            age = round(reading.age * SECOND)
        except (OverflowError, TypeError, ValueError):
            return _SILENT
        if not 0 <= age <= DAY:
            return _SILENT
        value, found = self._scalings[reading.point](raw)
        return _Cell(value, given or found, code, _source_time(reading.source_time), age)


def _source_time(seconds: float | None) -> Millis:
    """A device whose own clock is absurd can still measure."""
    if isinstance(seconds, int | float) and EARLIEST <= seconds * SECOND <= LATEST:
        return round(seconds * SECOND)
    return NO_SOURCE_TIME


def _poll(layout: tuple[Series, ...], time: Millis, cells: Sequence[_Cell]) -> Poll:
    values, qualities, codes, source_times, _ = zip(*cells, strict=True)
    return Poll(
        layout,
        time,
        array("d", values),
        bytes(qualities) if any(qualities) else None,
        array("I", codes) if any(codes) else None,
        array("q", source_times) if any(source_times) else None,
    )
