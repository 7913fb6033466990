"""Every point's readings, sealed or not, as one log."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from sqlalchemy import select

from pressledger.service.plant.model import Series
from pressledger.service.rules.outlines import Outlines
from pressledger.service.rules.readings import Readings
from pressledger.service.store.batches import BLOCKS
from pressledger.service.store.catalog import Catalog, Names
from pressledger.service.store.database import Database
from pressledger.service.store.importing import Import
from pressledger.service.store.journal import Journal
from pressledger.service.store.misdated import Misdated
from pressledger.service.store.polls import Poll
from pressledger.service.store.recent import OpenHour, Recent
from pressledger.service.store.schema import head
from pressledger.service.store.sealed import Sealed
from pressledger.service.times import HOUR, Millis

_FOR_EVER = 2**62


class ReadingLog:
    def __init__(
        self, database: Database, journal: Journal, catalog: Catalog, recent: Recent, misdated: Misdated
    ) -> None:
        self._database = database
        self._journal = journal
        self._catalog = catalog
        self._recent = recent
        self._misdated = misdated
        self._sealed = Sealed(database, misdated)
        # Each series' newest sealed reading, good for as long as the last batch has this digest.
        self._last_sealed: tuple[bytes | None, dict[Series, Readings | None]] = (None, {})

    def append(self, polls: Sequence[Poll]) -> None:
        """One commit."""
        self._recent.append(polls)

    @contextmanager
    def importing(self, *, by: str, file: str, digest: str, dry_run: bool = False) -> Iterator[Import]:
        """What is added inside is stored on leaving, all or none. The counts are known after that."""
        batch = Import(self._database, self._journal, self._catalog, self.between)
        yield batch
        if dry_run:
            batch.rehearse()
        else:
            batch.store(by=by, file=file, digest=digest)

    def series(self) -> list[Series]:
        """Everything that readings were ever stored under, the oldest first."""
        with self._database.reading():
            return list(self._catalog.names().series_ids)

    def between(
        self, series: Series, start: Millis, end: Millis, *, skip_hours: Iterable[Millis] = ()
    ) -> Readings:
        """In `series.unit`. At one instant, polled readings come in the order logged, then imported ones."""
        first, end, skip = int(start) // HOUR * HOUR, int(end), set(map(int, skip_hours))
        with self._database.reading():
            names = self._catalog.names()
            parts = [self._sealed.readings(stored, first, end, skip) for stored in names.stored(series)]
            parts += (part for _, part in self._unsealed(names, series, first, end, skip))
        whole = Readings.merge(parts)
        if whole.imported.strides != (0,) and whole.imported.any() and not np.diff(whole.time).all():
            whole = whole[np.lexsort((whole.imported, whole.time))]
        low, high = np.searchsorted(whole.time, (start, end))
        return whole[low:high]

    def outlines(self, series: Series, start: Millis, end: Millis, *, minutes: bool = False) -> Outlines:
        """Of the whole hours in the range whose readings are all good, and all in one sealed block."""
        start, end = int(start), int(end) - HOUR + 1
        with self._database.reading():
            names = self._catalog.names()
            unsealed = {hour for hour, part in self._unsealed(names, series, start, end, ()) if len(part)}
            return self._sealed.outlines(names.stored(series), start, end, unsealed, minutes)

    def before(self, series: Series, at: Millis, *, good: bool = False) -> Millis | None:
        """The time of the last reading earlier than `at`."""
        return self._nearest(series, -_FOR_EVER, int(at), newest=True, good=good)

    def after(self, series: Series, at: Millis, *, good: bool = False) -> Millis | None:
        """The time of the first reading at or after `at`."""
        return self._nearest(series, int(at), _FOR_EVER, newest=False, good=good)

    def latest(self, series: Sequence[Series]) -> dict[str, Readings]:
        """Each point's newest reading, if it has one."""
        with self._database.reading():
            names, hours = self._catalog.names(), self._recent.hours()
            sealed = self._newest_sealed(names, series)
            newest = {one: last for one in series if (last := sealed[one]) is not None}
            pending = list(series)
            while hours and pending:  # newest first, and mostly the first is all that is needed
                same = [hour for hour in hours if hour.hour == hours[-1].hour]
                del hours[-len(same) :]
                seen = self._newest_unsealed(names, same, pending)
                for one, last in seen.items():
                    if one not in newest or last.time[0] >= newest[one].time[0] + newest[one].imported.item(
                        0
                    ):
                        newest[one] = last
                pending = [one for one in pending if one not in seen]
            if self._misdated.within(logged := (self.newest_time() or 0) + 1, _FOR_EVER):
                newest = {one: last for one in series if len(last := self._last_before(one, logged))}
        return {one.point: newest[one] for one in series if one in newest}

    def newest_time(self) -> Millis | None:
        """Of the poll that was logged last."""
        with self._database.reading() as connection:
            time: Millis | None = connection.scalar(select(head.c.last_poll))
        return time

    def _last_before(self, series: Series, at: Millis) -> Readings:
        time = self.before(series, at)
        return Readings.of() if time is None else self.between(series, time, time + 1)[-1:]

    def _unsealed(
        self, names: Names, series: Series, start: Millis, end: Millis, skip: Collection[Millis]
    ) -> Iterator[tuple[Millis, Readings]]:
        for hour in self._recent.hours():
            if start <= hour.hour < end and hour.hour not in skip:
                yield hour.hour, self._in_open_hour(names, series, hour)

    def _in_open_hour(self, names: Names, series: Series, hour: OpenHour) -> Readings:
        return Readings.merge(
            [
                stored.converted(self._recent.readings(hour, names.places.get(stored.id, ())))
                for stored in names.stored(series)
            ]
        )

    def _nearest(
        self, series: Series, start: Millis, end: Millis, *, newest: bool, good: bool
    ) -> Millis | None:
        with self._database.reading():
            members = self._catalog.names().stored(series)
            opened = [hour.hour for hour in self._recent.hours()]
            while members and start < end:
                first = start // HOUR * HOUR
                edges = [self._sealed.edge(one, first, end, newest=newest, good=good) for one in members]
                hours = [hour for hour in (*edges, *opened) if hour is not None and first <= hour < end]
                if not hours:
                    break
                hour = max(hours) if newest else min(hours)
                found = self.between(series, max(start, hour), min(end, hour + HOUR))
                if len(times := found.time[found.good] if good else found.time):
                    return int(times[-1 if newest else 0])
                start, end = (start, hour) if newest else (hour + HOUR, end)
        return None

    def _newest_unsealed(
        self, names: Names, hours: Sequence[OpenHour], series: Sequence[Series]
    ) -> dict[Series, Readings]:
        """Within one clock hour."""
        found = {}
        quick = self._recent.newest(hours[0], names) if len(hours) == 1 else None
        for one in series:
            if quick is not None and names.by_point.get(one.point) == [
                number := names.series_ids.get(one, 0)
            ]:
                if number in quick:
                    found[one] = quick[number]
            elif len(whole := Readings.merge([self._in_open_hour(names, one, hour) for hour in hours])):
                found[one] = whole[np.array([-1])]
        return found

    def _newest_sealed(self, names: Names, series: Sequence[Series]) -> dict[Series, Readings | None]:
        digest = self._catalog.last_digest(BLOCKS)
        known_at, known = self._last_sealed
        if known_at != digest:
            known = {}
            self._last_sealed = digest, known
        for one in series:
            if one not in known:
                parts = []
                for stored in names.stored(one):
                    hour = self._sealed.edge(stored, -_FOR_EVER, _FOR_EVER, newest=True, good=False)
                    if hour is not None:
                        parts.append(self._sealed.readings(stored, hour, hour + HOUR, ()))
                whole = Readings.merge(parts)
                known[one] = whole[np.lexsort((whole.imported, whole.time))[-1:]] if len(whole) else None
        return known
