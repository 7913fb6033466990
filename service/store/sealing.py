"""Turns open hours into blocks. Queries give the same answers before, during and after."""

from sqlalchemy import func, select

from pressledger.service.store.batches import Batch, staging
from pressledger.service.store.catalog import Catalog
from pressledger.service.store.database import Database, give_way
from pressledger.service.store.errors import StoreDamaged
from pressledger.service.store.journal import NO_DIGEST, Journal, digest_of
from pressledger.service.store.recent import ID_SHIFT, OpenHour, Recent
from pressledger.service.store.schema import open_hours, recent
from pressledger.service.times import HOUR, Millis

_DELETED_AT_ONCE = 1 << 22  # bytes


def first_altered(database: Database, hour: OpenHour) -> int | None:
    """The number of the first of an open hour's commits that is changed, missing or added."""
    query = select(recent).where(recent.c.id.between(hour.row_id(0), hour.row_id(2**ID_SHIFT - 1)))
    digest, number = NO_DIGEST, 0
    with database.reading() as connection, connection.execute(query.order_by(recent.c.id)) as rows:
        for id, stored, polls in rows:
            digest = digest_of(digest, id, polls)
            if id != hour.row_id(number) or digest != stored or number == hour.commits:
                return number
            number += 1
    return None if (number, digest) == (hour.commits, hour.digest) else number


class Sealer:
    def __init__(self, database: Database, journal: Journal, catalog: Catalog, polls: Recent) -> None:
        self._database = database
        self._journal = journal
        self._catalog = catalog
        self._polls = polls

    def seal(self, before: Millis) -> int:
        written, altered = 0, set[Millis]()
        with staging(self._database):
            self._delete_sealed_polls()
            for hour in self._polls.hours():
                if hour.hour + HOUR > before:
                    break
                closed = self._close(hour)
                # Sealing would put the chain's word behind a change, and destroy the trace of it.
                if hour.hour in altered or first_altered(self._database, closed) is not None:
                    altered.add(hour.hour)
                else:
                    written += self._seal(closed)
                    self._delete_sealed_polls()
        if altered:
            fault = f"the polls of {len(altered)} hour(s) were altered, and stay unsealed"
            raise StoreDamaged(self._database.folder, fault)
        return written

    def _close(self, hour: OpenHour) -> OpenHour:
        """From here on, a late poll opens the hour anew."""
        this = open_hours.c.id == hour.id
        with self._database.writing() as connection:
            connection.execute(open_hours.update().where(this).values(sealing=True))
            return OpenHour(*connection.execute(select(open_hours).where(this)).one())

    def _seal(self, hour: OpenHour) -> int:
        with self._database.reading():
            names = self._catalog.names()
        batch = Batch(self._database, self._journal)
        for series in self._polls.series_in(hour, names):
            batch.add(series, self._polls.readings(hour, names.places[series]), imported=False)
        with self._database.writing() as connection:
            batch.publish(seals=hour.id)
            connection.execute(open_hours.delete().where(open_hours.c.id == hour.id))
        return batch.blocks

    def _delete_sealed_polls(self) -> None:
        """They are dead from the moment that their blocks are published, so this can take its time."""
        start = 0
        for hour in sorted(self._polls.hours()):
            self._delete(start, hour.row_id(0))
            start = hour.id + 1 << ID_SHIFT
        with self._database.reading():  # an hour opened since then is after all that are sealed
            opened = [hour.row_id(0) for hour in self._polls.hours() if hour.row_id(0) >= start]
            end = min(opened, default=self._journal.head().seq + 1 << ID_SHIFT)
        self._delete(start, end)

    def _delete(self, start: int, end: int) -> None:
        within = (recent.c.id >= start, recent.c.id < end)
        sizes = select(recent.c.id, func.length(recent.c.polls)).where(*within).order_by(recent.c.id)
        while True:
            last, total = None, 0
            with self._database.reading() as connection, connection.execute(sizes) as rows:
                for last, size in rows:  # noqa: B007
                    total += size
                    if total > _DELETED_AT_ONCE:
                        break
            if last is None:
                return
            with self._database.writing() as connection:
                connection.execute(recent.delete().where(recent.c.id.between(start, last)))
            if total > _DELETED_AT_ONCE:
                give_way()
