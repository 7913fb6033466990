"""`pressledger readings`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import numpy as np
import typer

from pressledger.drivers import Quality
from pressledger.service.cli.common import Csv, From, Json, To, clock_of, plant_of, print_data, time_range
from pressledger.service.errors import InputError, no_such
from pressledger.service.plant.model import Plant, Series
from pressledger.service.rules.readings import NO_SOURCE_TIME, QUALITY_NAMES, Readings
from pressledger.service.store import Store
from pressledger.service.times import EARLIEST, HOUR, LATEST, Millis, iso
from pressledger.service.wording import amount

_COLUMNS = ("time", "point", "value", "quality", "unit", "imported", "code", "source_time")
_POINT_HOURS = 100  # held in memory at once
_ROWS = 10_000  # turned into Python objects at once


def readings(
    ctx: typer.Context,
    start: From,
    end: To,
    points: Annotated[
        list[str] | None, typer.Option("--point", metavar="ID", help="Can be repeated. Default: all.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """List logged readings, oldest first."""
    plant = plant_of(ctx)
    first, last = time_range(plant, start, end)
    with Store.open(plant.store.path, clock_of(ctx)) as store:
        series = _chosen(plant, store, points)
        windows = _windows(store, series, first, last)
        items = (item for parts in windows for item in _items(series, parts, plant.zone))
        if not print_data(items, _COLUMNS, as_json, as_csv):
            _print_for_people(items, series)


def _chosen(plant: Plant, store: Store, points: list[str] | None) -> list[Series]:
    """A point that has left the configuration still has its readings."""
    known = {point: plant.series(point) for point in plant.points}
    known |= {one.point: one for one in store.readings.series() if one.point not in known}
    if unknown := [point for point in points or () if point not in known]:
        raise InputError(*(f"--point: {no_such('point', point, known)}" for point in unknown))
    return [known[point] for point in dict.fromkeys(points or known)]


def _windows(store: Store, series: Sequence[Series], start: Millis, end: Millis) -> Iterator[list[Readings]]:
    hours = _POINT_HOURS / max(len(series), 1)
    length = int(hours) * HOUR or HOUR // math.ceil(1 / hours)
    while start < end:
        stop = min(end, start - start % length + length)
        with store.reading():  # one a window: a pager may hold the output for hours
            parts = [store.readings.between(one, start, stop) for one in series]
            if not any(map(len, parts)):
                following = (store.readings.after(one, stop) for one in series)
                stop = min((time for time in following if time is not None), default=end)
        yield parts
        start = stop


def _items(series: Sequence[Series], parts: Sequence[Readings], zone: ZoneInfo) -> Iterator[dict[str, Any]]:
    if not parts:
        return
    columns = [np.concatenate([getattr(part, name) for part in parts]) for name in Readings.__match_args__]
    columns.append(np.repeat(np.arange(len(parts)), [len(part) for part in parts]))
    order = np.argsort(columns[0], kind="stable")
    last_time, stamp = None, ""
    for offset in range(0, len(order), _ROWS):
        rows = zip(*(column[order[offset : offset + _ROWS]].tolist() for column in columns), strict=True)
        for time, value, quality, imported, code, source_time, which in rows:
            if time != last_time:
                last_time, stamp = time, iso(time, zone)
            point, kind, unit = series[which]
            known = quality == Quality.GOOD and math.isfinite(value)
            stamped = source_time != NO_SOURCE_TIME and EARLIEST <= source_time <= LATEST
            yield {
                "point": point,
                "time": stamp,
                "value": (int(value) if kind == "state" else value) if known else None,
                "quality": QUALITY_NAMES.get(quality, "bad"),
                "unit": unit or None,
                "imported": imported,
                "code": code,
                "source_time": iso(source_time, zone) if stamped else None,
            }


def _print_for_people(items: Iterable[dict[str, Any]], series: Sequence[Series]) -> None:
    """Line by line, as a table that measures its cells first would have to hold them all."""
    line = f"{{:29}}  {{:{max([5, *(len(one.point) for one in series)])}}}  {{:>20}}  {{}}"
    count = 0
    for count, item in enumerate(items, 1):
        if count == 1:
            print(line.format("Time", "Point", "Value", "Quality"))
        value = "" if item["value"] is None else amount(item["value"], item["unit"] or "", digits=7)
        quality = item["quality"].replace("_", " ") + (", imported" if item["imported"] else "")
        print(line.format(item["time"], item["point"], value, quality))
    if not count:
        print("No readings in that range.")
