"""An import of readings. It fills gaps, and never replaces what the record has."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from pressledger.drivers import Quality
from pressledger.service.errors import InputError
from pressledger.service.plant.model import Series
from pressledger.service.rules.readings import Mask, Readings
from pressledger.service.store.batches import Batch, staging
from pressledger.service.store.catalog import Catalog
from pressledger.service.store.database import Database
from pressledger.service.store.journal import Journal
from pressledger.service.store.spill import Spill
from pressledger.service.times import DAY, EARLIEST, LATEST, Millis

READINGS_IMPORT = "readings_import"
_ROW = np.dtype([("time", "i8"), ("value", "f8"), ("source_time", "i8"), ("code", "u4"), ("quality", "u1")])
_MOST_WAITING = 1 << 23  # bytes
_FAILED_POLL = (Quality.NO_RESPONSE.value, Quality.REFUSED.value)


def _covered(new: Readings, old: Readings, age: int) -> tuple[Mask, Mask]:
    """Which new readings an old one is less than `age` before, and which of those differ from it."""
    if not len(old):
        return np.zeros(len(new), np.bool_), np.zeros(len(new), np.bool_)
    index = np.searchsorted(old.time, new.time, side="right") - 1
    last = old[index]
    covered = (index >= 0) & (new.time - last.time < age) & (last.good | (age == 1))
    # As close as a float32 and the decimal that a historian prints for it.
    same = (new.good == last.good) & (~new.good | np.isclose(new.value, last.value, rtol=2e-7, atol=0))
    return covered, covered & ~same


class Import:
    def __init__(
        self,
        database: Database,
        journal: Journal,
        catalog: Catalog,
        between: Callable[[Series, Millis, Millis], Readings],
    ) -> None:
        self.added = 0
        self.skipped = 0
        self.conflicting = 0  # of the skipped: those whose value is not the one that the record keeps
        self.span: tuple[Millis, Millis] | None = None  # of the added; its end is exclusive
        self._database = database
        self._journal = journal
        self._catalog = catalog
        self._between = between
        self._max_age: dict[Series, int] = {}
        self._waiting: dict[Series, bytearray] = defaultdict(bytearray)
        self._waiting_size = 0
        self._spill = Spill(database.folder)
        self._pieces: dict[tuple[Series, int], list[tuple[int, int]]] = defaultdict(list)  # by UTC day

    def add(self, series: Series, readings: Readings, max_age: int = 0) -> None:
        """In any order. A good polled reading stands for `max_age` ms, and nothing is imported there."""
        if not len(readings):
            return
        if readings.time.min() < EARLIEST or readings.time.max() >= LATEST:
            raise InputError(f"{series.point}: a reading is not between 1900 and 2200; check its year")
        rows = np.empty(len(readings), _ROW)
        for name in _ROW.names or ():
            rows[name] = getattr(readings, name)
        self._max_age[series] = max_age
        self._waiting[series] += rows.tobytes()
        self._waiting_size += rows.nbytes
        if self._waiting_size > _MOST_WAITING:
            self._set_down()

    def rehearse(self) -> None:
        """Only counts."""
        for _ in self._new_readings():
            pass

    def store(self, *, by: str, file: str, digest: str) -> None:
        with staging(self._database):
            batch, points = None, set()
            for series, readings in self._new_readings():
                if batch is None:
                    with self._database.writing():
                        ids = self._catalog.including(list(self._max_age), []).series_ids
                    batch = Batch(self._database, self._journal)
                batch.add(ids[series], readings, imported=True)
                points.add(series.point)
            if batch and self.span:
                counts = {"added": self.added, "skipped": self.skipped, "conflicting": self.conflicting}
                body = {"by": by, "file": file, "digest": digest, "points": sorted(points), **counts}
                with self._database.writing():
                    batch.publish()
                    self._journal.append(READINGS_IMPORT, digest, body, start=self.span[0], end=self.span[1])

    def _set_down(self) -> None:
        for series, packed in self._waiting.items():
            rows = np.frombuffer(packed, _ROW)
            days = rows["time"] // DAY
            if (days[1:] < days[:-1]).any():
                order = np.argsort(days, kind="stable")
                rows, days = rows[order], days[order]
            offset = self._spill.write(rows.tobytes())
            for first, last in pairwise([0, *(np.flatnonzero(np.diff(days)) + 1).tolist(), len(rows)]):
                piece = (offset + first * _ROW.itemsize, (last - first) * _ROW.itemsize)
                self._pieces[series, int(days[first])].append(piece)
        self._waiting.clear()
        self._waiting_size = 0

    def _new_readings(self) -> Iterator[tuple[Series, Readings]]:
        self._set_down()
        for (series, _), pieces in sorted(self._pieces.items()):
            rows = np.frombuffer(b"".join(self._spill.read(*piece) for piece in pieces), _ROW)
            given = Readings.of(**{name: rows[name].copy() for name in _ROW.names or ()}).in_time_order()
            if len(new := self._sift(series, given)):
                start, end = int(new.time[0]), int(new.time[-1]) + 1
                self.span = (min(start, self.span[0]), max(end, self.span[1])) if self.span else (start, end)
                yield series, new

    def _sift(self, series: Series, given: Readings) -> Readings:
        max_age = self._max_age[series]
        old = self._between(series, int(given.time[0]) - max_age, int(given.time[-1]) + 1)
        skip, differs = _covered(given, old[old.imported | ~np.isin(old.quality, _FAILED_POLL)], 1)
        if max_age > 1:
            stands, other = _covered(given, old[~old.imported], max_age)
            skip, differs = skip | stands, differs | (other & ~skip)
        repeated = np.concatenate(([False], given.time[1:] == given.time[:-1]))
        if repeated.any():  # the first of an instant is kept, as if the rest came in a later import
            differs |= _covered(given, given[~repeated], 1)[1] & ~skip
            skip |= repeated
        skipped = int(np.count_nonzero(skip))
        self.added += len(given) - skipped
        self.skipped += skipped
        self.conflicting += int(np.count_nonzero(differs))
        return given[~skip] if skipped else given
