"""Reads the blocks."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from sqlalchemy import bindparam, case, select, text

from pressledger.service.rules.outlines import OUTLINE, Outlines, minute_means
from pressledger.service.rules.readings import Readings, Values
from pressledger.service.store import codec
from pressledger.service.store.batches import MINUTES_SIZE
from pressledger.service.store.catalog import Stored
from pressledger.service.store.compression import Malformed, decompress
from pressledger.service.store.database import Database, Prepared
from pressledger.service.store.errors import StoreDamaged
from pressledger.service.store.misdated import Misdated, Misdating
from pressledger.service.store.schema import blocks, staged
from pressledger.service.times import HOUR, Millis

_HOURS_AT_ONCE = 256

_c = blocks.c
_IN_RANGE = (
    _c.series == bindparam("series"),
    _c.hour >= bindparam("start"),
    _c.hour < bindparam("end"),
    _c.batch.not_in(select(staged.c.batch)),
)


def _in_order(*columns: Any) -> Prepared:
    return Prepared(select(*columns).where(*_IN_RANGE).order_by(_c.hour, _c.id))


def _edge(newest: bool, good: bool) -> Prepared:
    query = select(_c.hour).where(*_IN_RANGE).order_by(_c.hour.desc() if newest else _c.hour).limit(1)
    return Prepared(query.where(text("good > 0")) if good else query)  # spelled as its index is


_BLOCKS = _in_order(_c.hour, _c.readings, _c.imported, _c.data)
_BY_BATCH = _in_order(_c.batch, _c.hour, _c.readings, _c.imported, _c.data)
_OUTLINES = _in_order(_c.hour, _c.outline)
_MINUTES = _in_order(_c.hour, _c.outline, _c.minutes, _c.readings, case((_c.minutes.is_(None), _c.data)))
_EDGES = {(newest, good): _edge(newest, good) for newest in (False, True) for good in (False, True)}


def _stretches(start: Millis, end: Millis, skip: Collection[Millis]) -> Iterator[tuple[Millis, Millis]]:
    for hour in sorted(hour for hour in skip if start <= hour < end):
        if start < hour:
            yield start, hour
        start = hour + HOUR
    if start < end:
        yield start, end


class Sealed:
    def __init__(self, database: Database, misdated: Misdated) -> None:
        self._database = database
        self._misdated = misdated

    def readings(self, stored: Stored, start: Millis, end: Millis, skip: Collection[Millis]) -> Readings:
        """Of the hours that begin in [start, end)."""
        stretches = _stretches(start, end, skip)
        misdatings = self._misdated.within(start, end)
        query = _BY_BATCH if misdatings else _BLOCKS
        rows = [row for first, last in stretches for row in self._rows(query, stored, first, last)]
        with self._decoding():
            if misdatings:
                return stored.converted(Readings.merge([_marked(row, misdatings) for row in rows]))
            return stored.converted(codec.decode(rows).in_time_order())

    def edge(self, stored: Stored, start: Millis, end: Millis, *, newest: bool, good: bool) -> Millis | None:
        """The first or last hour that begins in [start, end) and has a reading, or a good one."""
        rows = self._rows(_EDGES[newest, good], stored, start, end)
        return rows[0][0] if rows else None

    def outlines(
        self, members: Sequence[Stored], start: Millis, end: Millis, skip: Collection[Millis], minutes: bool
    ) -> Outlines:
        found = [self._rows(_MINUTES if minutes else _OUTLINES, stored, start, end) for stored in members]
        hours, counts = np.unique([row[0] for rows in found for row in rows], return_counts=True)
        shared = {*hours[counts > 1].tolist(), *skip}
        for misdating in self._misdated.within(start, end):
            shared.update(hours[(hours + HOUR > misdating.start) & (hours < misdating.end)].tolist())
        shapes, means = [np.empty(0, OUTLINE)], [np.empty((0, 60))]
        with self._decoding():
            for stored, rows in zip(members, found, strict=True):
                whole = [row for row in rows if row[1] is not None and row[0] not in shared]
                shapes.append(_shapes(whole, stored))
                if minutes:
                    means.append(stored.values(_means(whole)))
        result = Outlines(np.concatenate(shapes), np.concatenate(means) if minutes else None)
        if len(members) == 1:
            return result
        order = np.argsort(result.hours["first_time"])
        return Outlines(result.hours[order], None if result.minutes is None else result.minutes[order])

    def _rows(self, query: Prepared, stored: Stored, start: Millis, end: Millis) -> list[Any]:
        with self._database.reading() as connection:
            return query.rows(connection, series=stored.id, start=start, end=end)

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except Malformed as error:
            raise StoreDamaged(self._database.folder, f"a block of readings: {error}") from None


def _marked(row: Any, misdatings: Sequence[Misdating]) -> Readings:
    batch, hour, length, imported, data = row
    readings = codec.decode([(hour, length, imported, data)])
    for misdating in misdatings:
        if batch <= misdating.batch and not imported:
            readings = misdating.marked(readings)
    return readings


def _shapes(rows: Sequence[Any], stored: Stored) -> Any:
    packed = bytearray().join(row[1] for row in rows)
    if len(packed) != len(rows) * OUTLINE.itemsize:
        raise Malformed("its outline is the wrong size")
    shapes = np.frombuffer(packed, OUTLINE)
    for name in ("first_value", "last_value", "low", "high"):
        shapes[name] = stored.values(shapes[name])
    shapes["steepest"] *= stored.factor
    return shapes


def _means(rows: Sequence[Any]) -> Values:
    """An hour with few readings keeps none. Those of one length are worked out together, which is quicker."""
    means, by_length = np.empty((len(rows), 60)), defaultdict(list)
    for place, (_, _, minutes, length, _) in enumerate(rows):
        if minutes is None:
            by_length[length].append(place)
            continue
        kept = minutes if len(minutes) == MINUTES_SIZE else decompress(minutes, MINUTES_SIZE)
        if len(kept) != MINUTES_SIZE:
            raise Malformed("its minute values are the wrong size")
        means[place] = np.frombuffer(kept)
    for length, places in by_length.items():
        for first in range(0, len(places), _HOURS_AT_ONCE):
            some = places[first : first + _HOURS_AT_ONCE]
            readings = codec.decode([(rows[place][0], length, False, rows[place][4]) for place in some])
            means[some] = minute_means(readings.time.reshape(-1, length), readings.value.reshape(-1, length))
    return means
