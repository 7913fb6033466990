"""Polls that are not sealed yet: a row a commit, chained within each open hour."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, bindparam, select

from pressledger.service.rules.readings import Readings
from pressledger.service.store.catalog import Catalog, Names
from pressledger.service.store.columns import HourColumns, split
from pressledger.service.store.compression import Malformed, compress
from pressledger.service.store.database import Database, Prepared
from pressledger.service.store.errors import StoreDamaged
from pressledger.service.store.journal import NO_DIGEST, Journal, digest_of
from pressledger.service.store.misdated import Misdated
from pressledger.service.store.polls import Poll, pack
from pressledger.service.store.schema import head, open_hours, recent
from pressledger.service.times import HOUR, Millis

OPENED = "store.hour"
ID_SHIFT = 32
_ROW_SIZE = 1 << 20  # bytes of polls, past which a commit takes another row
_HOURS_KEPT = 32

_OPEN = Prepared(select(open_hours).order_by(open_hours.c.hour, open_hours.c.id))
_TAKING = Prepared(select(open_hours).where(open_hours.c.hour == bindparam("hour"), ~open_hours.c.sealing))
_ADVANCE = Prepared(open_hours.update().where(open_hours.c.id == bindparam("which")), "commits", "digest")
_COMMITS = (
    select(recent).where(recent.c.id.between(bindparam("first"), bindparam("last"))).order_by(recent.c.id)
)
_DIGEST = select(recent.c.digest).where(recent.c.id == bindparam("id"))
_INSERT, _NOTE_POLL = Prepared(recent.insert()), Prepared(head.update(), "last_poll")


class OpenHour(NamedTuple):
    id: int
    hour: Millis
    commits: int
    digest: bytes
    sealing: bool

    def row_id(self, number: int) -> int:
        return self.id << ID_SHIFT | number


def _mark(digest: bytes) -> int:
    return int.from_bytes(digest[:7])


def _rows(packed: list[bytes]) -> Iterator[bytes]:
    start = size = 0
    for end, poll in enumerate(packed, 1):
        size += len(poll)
        if size >= _ROW_SIZE or end == len(packed):
            yield compress([b"".join(packed[start:end])])
            start, size = end, 0


class Recent:
    def __init__(self, database: Database, journal: Journal, catalog: Catalog, misdated: Misdated) -> None:
        self._database = database
        self._journal = journal
        self._catalog = catalog
        self._misdated = misdated
        self._lock = threading.Lock()  # of the readers alone: appending never waits for it
        self._columns: dict[int, HourColumns] = {}  # by open hour, the least recently used first

    def append(self, polls: Sequence[Poll]) -> None:
        if not polls:
            return
        with self._database.writing() as connection:
            known = self._catalog.names().layout_ids
            layouts = [known.get(poll.layout, 0) for poll in polls]
            if not all(layouts):
                known = self._catalog.including([], [poll.layout for poll in polls]).layout_ids
                layouts = [known[poll.layout] for poll in polls]
            by_hour = defaultdict(list)
            for poll, layout in zip(polls, layouts, strict=True):
                by_hour[int(poll.time) // HOUR * HOUR].append(pack(poll, layout))
            for hour, packed in by_hour.items():
                self._extend(connection, hour, packed)
            _NOTE_POLL.rows(connection, last_poll=int(polls[-1].time))

    def _extend(self, connection: Connection, hour: Millis, packed: list[bytes]) -> None:
        if rows := _TAKING.rows(connection, hour=hour):
            opened = OpenHour(*rows[0])
        else:
            seq = self._journal.append(OPENED, "", {}, start=hour, end=hour + HOUR).seq
            opened = OpenHour(seq, hour, 0, NO_DIGEST, False)
            connection.execute(open_hours.insert(), opened._asdict())
        commits, digest = opened.commits, opened.digest
        for data in _rows(packed):
            digest = digest_of(digest, opened.row_id(commits), data)
            _INSERT.rows(connection, id=opened.row_id(commits), digest=digest, polls=data)
            commits += 1
        _ADVANCE.rows(connection, which=opened.id, commits=commits, digest=digest)

    def hours(self) -> list[OpenHour]:
        with self._database.reading() as connection:
            hours = [OpenHour(*row) for row in _OPEN.rows(connection)]
        if self._columns.keys() - {hour.id for hour in hours}:
            with self._lock:  # an hour that is newer than this snapshot's may be in use by another
                newest = max((hour.id for hour in hours), default=self._journal.head().seq)
                for sealed in {id for id in self._columns if id <= newest} - {hour.id for hour in hours}:
                    del self._columns[sealed]
        return hours

    def readings(self, hour: OpenHour, places: Sequence[tuple[int, int]]) -> Readings:
        if not places:
            return Readings.of()
        with self._caught_up(hour) as columns:
            readings = columns.readings(places, hour.commits)
        for misdating in self._misdated.within(hour.hour, hour.hour):
            if hour.id < misdating.seq:
                readings = misdating.marked(readings)
        return readings

    def series_in(self, hour: OpenHour, names: Names) -> list[int]:
        with self._caught_up(hour) as columns:
            return sorted({series for layout in columns.newest for series in names.layouts.get(layout, ())})

    def newest(self, hour: OpenHour, names: Names) -> dict[int, Readings] | None:
        """Each series' last reading. None if this snapshot is too old for the short cut."""
        with self._caught_up(hour) as columns:
            if len(columns.marks) > hour.commits:
                return None
            polls = sorted(columns.newest.items(), key=lambda item: item[1][:2])
        found = {}
        usual = Readings.of([0], [0])
        defaults = (usual.value, usual.quality, usual.code, usual.source_time)
        for layout, (time, _, present, body) in polls:
            members, times = names.layouts[layout], np.array([time], np.int64)
            parts = zip(split(body, 1, len(members), present), defaults, strict=True)
            rows = ([default] * len(members) if column is None else column.T for column, default in parts)
            for series, value, quality, code, source_time in zip(members, *rows, strict=True):
                found[series] = Readings(times, value, quality, usual.imported, code, source_time)
        return found

    def forget(self) -> None:
        with self._lock:
            self._columns.clear()

    @contextmanager
    def _caught_up(self, hour: OpenHour) -> Iterator[HourColumns]:
        """Only commits that were not seen before are unpacked."""
        with self._database.reading() as connection, self._lock:
            columns = self._columns.pop(hour.id, None)  # and so dropped, should this fail half way
            if columns is None or not self._agrees(connection, hour, columns):
                columns = HourColumns(self._database.folder)
            if len(columns.marks) < hour.commits:
                for other in self._columns.values():
                    other.free_memory()
                self._unpack(connection, hour, columns)
            self._columns[hour.id] = columns
            if len(self._columns) > _HOURS_KEPT:
                del self._columns[next(iter(self._columns))]
            yield columns

    def _agrees(self, connection: Connection, hour: OpenHour, columns: HourColumns) -> bool:
        """It does not if it was read in a transaction that was then rolled back."""
        last = min(len(columns.marks), hour.commits) - 1
        digest = (
            hour.digest if last == hour.commits - 1 else connection.scalar(_DIGEST, {"id": hour.row_id(last)})
        )
        return last >= 0 and _mark(digest or b"") == columns.marks[last]

    def _unpack(self, connection: Connection, hour: OpenHour, columns: HourColumns) -> None:
        span = {"first": hour.row_id(len(columns.marks)), "last": hour.row_id(hour.commits - 1)}
        try:
            with connection.execute(_COMMITS, span) as rows:
                for _, digest, polls in rows:
                    columns.add(_mark(digest), polls)
        except Malformed as error:
            raise StoreDamaged(self._database.folder, f"a commit of recent polls: {error}") from None
        if len(columns.marks) != hour.commits:
            raise StoreDamaged(self._database.folder, "a commit of recent polls is missing")
