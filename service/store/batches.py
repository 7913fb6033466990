"""Writes blocks in short transactions, unseen, and then makes them part of the record in one step."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from sqlalchemy import select

from pressledger.service.rules.outlines import minute_means, outline
from pressledger.service.rules.readings import Readings
from pressledger.service.store import codec
from pressledger.service.store.compression import compress
from pressledger.service.store.database import Database, give_way
from pressledger.service.store.errors import StoreError
from pressledger.service.store.journal import Journal, digest_of
from pressledger.service.store.lock import turn
from pressledger.service.store.schema import blocks, staged
from pressledger.service.times import DAY, HOUR, Millis

BLOCKS = "store.blocks"
HASHED = ("batch", "series", "hour", "imported", "readings", "good", "outline", "minutes", "data")
CHECKSUM_SIZE = 6  # it only says which block changed: the journal holds a whole digest of each day's
MINUTES_SIZE = 60 * 8
_MINUTES_FROM = 300  # readings; fewer are smaller than their minute values, and soon decoded
_TRANSACTION_SIZE = 1 << 20  # bytes


class Manifest:
    """One batch's blocks of one UTC day: which they are, and their digest."""

    def __init__(self) -> None:
        self.hours: dict[int, int] = defaultdict(int)  # by series: a bit for each hour
        self._hasher = hashlib.sha256()

    def add(self, series: int, hour: Millis, digest: bytes) -> None:
        self.hours[series] |= 1 << hour % DAY // HOUR
        self._hasher.update(digest)

    @property
    def digest(self) -> str:
        return self._hasher.hexdigest()

    def runs(self) -> list[list[int]]:
        """First series, last series and hours, for each run of series that have the same hours."""
        runs: list[list[int]] = []
        for series, hours in sorted(self.hours.items()):
            if runs and runs[-1][1:] == [series - 1, hours]:
                runs[-1][1] = series
            else:
                runs.append([series, series, hours])
        return runs


def listed(day: Millis, runs: Sequence[Sequence[int]]) -> Iterator[tuple[int, Millis]]:
    """The series and hour of each block in a manifest's runs."""
    for first, last, hours in runs:
        for series in range(first, last + 1):
            yield from ((series, day + n * HOUR) for n in range(24) if hours >> n & 1)


class Block(NamedTuple):
    """One point's readings within one hour, as they are stored."""

    hour: Millis
    readings: int
    good: int
    outline: bytes | None
    minutes: bytes | None
    data: bytes

    @classmethod
    def of(cls, readings: Readings) -> Self:
        hour = int(readings.time[0]) // HOUR * HOUR
        good = len(readings) - int(np.count_nonzero(readings.quality))
        return cls(hour, len(readings), good, *_beside(readings, good), codec.encode(readings, hour))


def _beside(readings: Readings, good: int) -> tuple[bytes | None, bytes | None]:
    """A block's outline and minute values, where it has them."""
    if not 2 <= good == len(readings) or not np.abs(readings.value).max() < 1e290:
        return None, None
    shape = outline(readings.time, readings.value).tobytes()
    if good < _MINUTES_FROM:
        return shape, None
    minutes = minute_means(readings.time, readings.value).astype("<f8").tobytes()
    packed = compress([minutes])
    return shape, packed if len(packed) < MINUTES_SIZE // 2 else minutes


class Batch:
    def __init__(self, database: Database, journal: Journal) -> None:
        self._database = database
        self._journal = journal
        self._days: dict[Millis, Manifest] = defaultdict(Manifest)
        self._rows: list[dict[str, Any]] = []
        self._size = 0
        self.blocks = 0
        with database.writing() as connection:
            self._id = connection.execute(staged.insert()).lastrowid

    def add(self, series: int, readings: Readings, *, imported: bool) -> None:
        """Readings in time order."""
        edges = np.flatnonzero(np.diff(readings.time // HOUR)) + 1
        for first, last in pairwise([0, *edges.tolist(), len(readings)]):
            for start in range(first, last, codec.MOST_READINGS):
                block = Block.of(readings[start : min(last, start + codec.MOST_READINGS)])
                self.put(series, block, imported=imported)

    def put(self, series: int, block: Block, *, imported: bool) -> None:
        fields = (self._id, series, block.hour, imported, *block[1:])
        digest = digest_of(*fields)
        self._days[block.hour // DAY * DAY].add(series, block.hour, digest)
        self._rows.append(dict(zip(HASHED, fields, strict=True), checksum=digest[:CHECKSUM_SIZE]))
        self.blocks += 1
        self._size += len(block.data) + MINUTES_SIZE
        if self._size > _TRANSACTION_SIZE:
            self._flush()

    def _flush(self) -> None:
        if self._rows:
            with self._database.writing() as connection:
                connection.execute(blocks.insert(), self._rows)
            self._rows, self._size = [], 0

    def publish(self, seals: int | None = None) -> None:
        """`seals` is the open hour that these blocks take the place of."""
        days = [[day, manifest.digest, manifest.runs()] for day, manifest in sorted(self._days.items())]
        with self._database.writing() as connection:
            self._flush()
            connection.execute(staged.delete().where(staged.c.batch == self._id))
            self._journal.append(BLOCKS, "", {"batch": self._id, "seals": seals, "days": days})


@contextmanager
def staging(database: Database) -> Iterator[None]:
    """Batches are written inside this, one at a time. Whatever one left unpublished is cleared away."""
    with turn(database.folder, "staging"):
        _discard_staged(database)
        try:
            yield
        except BaseException:
            with suppress(StoreError):  # then the next one clears it
                _discard_staged(database)
            raise


def _discard_staged(database: Database) -> None:
    with database.reading() as connection:
        abandoned = connection.scalars(select(staged.c.batch)).all()
    # With one batch at a time, an abandoned one's blocks are the last in the table.
    last = select(blocks.c.id).order_by(blocks.c.id.desc()).limit(2000)
    while abandoned:
        with database.writing() as connection:
            discard = blocks.delete().where(blocks.c.id.in_(last), blocks.c.batch.in_(abandoned))
            if connection.execute(discard).rowcount < 2000:
                connection.execute(staged.delete())
                return
        give_way()
