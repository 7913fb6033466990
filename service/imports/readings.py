"""The readings file, streamed into the record."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from pressledger.drivers import Quality
from pressledger.service.imports.faults import MOST_SHOWN, Faults
from pressledger.service.imports.local_time import Direction, second_pass
from pressledger.service.imports.options import Options, Summary
from pressledger.service.imports.reading_rows import Found, ReadingRows
from pressledger.service.imports.table import Table
from pressledger.service.imports.values import EMPTY, PERCENT, STATE_WORD
from pressledger.service.plant.model import Plant
from pressledger.service.rules.readings import Mask, Readings
from pressledger.service.store import Store
from pressledger.service.times import DAY, EARLIEST, LATEST, Millis, iso

GATHERED = 1 << 18  # readings held before they are handed to the store, a point at a time
_MOST_IN_REPEATED_HOURS = 4_000_000


def import_readings(
    table: Table,
    path: Path,
    plant: Plant,
    store: Store,
    by: str,
    now: Millis,
    options: Options,
    progress: Callable[[float], None] | None,
) -> Summary:
    faults = table.faults
    rows = ReadingRows(table, plant, now, options)
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    first, last, out_of_range = LATEST, EARLIEST, defaultdict[str, int](int)
    with store.readings.importing(by=by, file=faults.file, digest=digest, dry_run=options.dry_run) as batch:
        for point, found in _settled(rows, plant, faults, progress):
            readings = _judge(point, found, plant, faults).in_time_order()
            first, last = min(first, int(readings.time[0])), max(last, int(readings.time[-1]))
            out_of_range[point] += int((readings.quality == Quality.OUT_OF_RANGE).sum())
            batch.add(plant.series(point), readings, max_age=plant.max_age(point))
        faults.check()
    for point, count in out_of_range.items():
        if count:
            faults.warn(f"{point}: {count:,} outside its `valid` range, kept as bad readings")
    if batch.conflicting:
        faults.warn(f"{batch.conflicting:,} left out with a different value: no reading is ever replaced")
    if last > now + DAY:
        faults.warn(f"{iso(last, plant.zone)} is in the future")
    return Summary(
        kind="readings",
        file=faults.file,
        dry_run=options.dry_run,
        added=batch.added,
        skipped=batch.skipped,
        conflicting=batch.conflicting,
        first=iso(first, plant.zone) if first <= last else None,
        last=iso(last, plant.zone) if first <= last else None,
    )


def _settled(
    rows: ReadingRows, plant: Plant, faults: Faults, progress: Callable[[float], None] | None
) -> Iterator[tuple[str, Found]]:
    """Each point's readings, in pieces. Those of repeated hours wait until the file's order is known."""
    points = list(plant.points)
    directions = defaultdict[int, Direction](Direction)
    waiting: list[Found] = []
    for gathered in _gather(rows.read(progress)):
        if (repeated := gathered.repeat > 0).any():
            waiting.append(gathered.only(repeated))
            gathered = gathered.only(~repeated)
            if sum(len(part.row) for part in waiting) > _MOST_IN_REPEATED_HOURS:
                raise faults.refusal(
                    "too many readings are in hours that the autumn change repeats; split it"
                )
        for place, found in _by_point(gathered):
            directions[place].follow(found.time)
            yield points[place], found
    if waiting:
        held = Found.join(waiting)
        held = held.only(np.argsort(held.row, kind="stable"))
        changes = (held.time - held.time.min() + DAY) // (30 * DAY)
        for hour in (held.only(changes == change) for change in np.unique(changes)):
            later = _second_pass(hour, rows, directions, faults)
            for place, found in _by_point(hour._replace(time=hour.time + hour.repeat * later)):
                yield points[place], found


def _second_pass(hour: Found, rows: ReadingRows, directions: dict[int, Direction], faults: Faults) -> Mask:
    """By the order of the whole file where it is in time order, and otherwise by each point's own."""
    _, firsts, which = np.unique(hour.row, return_index=True, return_inverse=True)
    times = hour.time[firsts]
    if rows.is_wide or (rows.direction.unbroken and len(times) > 2):
        by_row = second_pass(times, rows.direction)
        if by_row is not None and by_row.any():
            return by_row[which]
    later = np.zeros(len(hour.row), np.bool_)
    for place in np.unique(hour.point).tolist():
        own = hour.point == place
        found = second_pass(hour.time[own], directions[place])
        row = int(hour.row[own][0])
        if found is None:
            faults.add(
                row,
                "time: the autumn clock change repeats this hour, and the rows' order does not say which is "
                "meant; put them in the order in which they were logged, or write offsets such as -05:00",
            )
            continue
        if not found.any():
            faults.warn(f"row {row}: this hour comes twice in autumn, but once here: taken as the first")
        later[own] = found
    return later


def _gather(parts: Iterator[Found]) -> Iterator[Found]:
    held, count = [], 0
    for part in parts:
        held.append(part)
        count += len(part.row) + 1
        if count >= GATHERED:
            yield Found.join(held)
            held, count = [], 0
    if held:
        yield Found.join(held)


def _by_point(found: Found) -> Iterator[tuple[int, Found]]:
    order = np.argsort(found.point, kind="stable")
    for which in np.split(order, np.flatnonzero(np.diff(found.point[order])) + 1):
        if len(which):
            yield int(found.point[which[0]]), found.only(which)


def _judge(point: str, found: Found, plant: Plant, faults: Faults) -> Readings:
    settings = plant.points[point]
    value, mark = found.value, found.mark
    quality = np.where(mark >= PERCENT, Quality.GOOD.value, mark)
    quality = np.where(found.quality != Quality.GOOD.value, found.quality, quality).astype(np.uint8)
    good = quality == Quality.GOOD.value
    wrong = (mark == PERCENT) & (settings.unit != "%")
    if settings.kind == "state":
        wrong |= good & (value != 0) & (value != 1)
        cure = "is a state; write 0 or 1, true or false, on or off"
    else:
        wrong |= mark == STATE_WORD
        cure = f"is measured in {settings.unit}; write a plain number"
        if settings.valid:
            quality[good & ((value < settings.valid[0]) | (value > settings.valid[1]))] = Quality.OUT_OF_RANGE
    for row in found.row[wrong][: MOST_SHOWN + 1].tolist():
        faults.add(row, f"{point} {cure}")
    return Readings.of(
        found.time, np.where(np.isfinite(value) & (mark != EMPTY), value, np.nan), quality, imported=True
    )
