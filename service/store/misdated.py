"""Polls that turn out to have been logged while the clock was ahead.

They stay as they are, but are read as DOUBTFUL_CLOCK from then on. What is polled or imported later for the
same hours counts as usual, so the true time can pass through them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import func, select

from pressledger.drivers import Quality
from pressledger.service.rules.readings import Readings
from pressledger.service.store.catalog import Catalog
from pressledger.service.store.database import Database
from pressledger.service.store.journal import Journal
from pressledger.service.store.schema import blocks, open_hours, staged
from pressledger.service.times import HOUR, Millis

MISDATED = "store.misdated"


class Misdating(NamedTuple):
    seq: int  # the hours that were opened before this record hold the polls in question
    batch: int  # and so do the batches up to this one; a later one is sealed with them marked
    start: Millis
    end: Millis

    def marked(self, polled: Readings) -> Readings:
        wrong = polled.time >= self.start
        return replace(polled, quality=np.where(wrong, np.uint8(Quality.DOUBTFUL_CLOCK), polled.quality))


class Misdated:
    def __init__(self, database: Database, journal: Journal, catalog: Catalog) -> None:
        self._database = database
        self._journal = journal
        self._catalog = catalog
        self._known: tuple[bytes | None, list[Misdating]] = (None, [])

    def declare(self, start: Millis) -> None:
        """Of every poll so far that is dated `start` or later."""
        with self._database.writing() as connection:
            hours: list[Millis] = []
            batches = [connection.scalar(select(func.max(staged.c.batch))) or 0]
            for table in (blocks, open_hours):
                edges = select(func.min(table.c.hour), func.max(table.c.hour))
                hours += filter(None, connection.execute(edges.where(table.c.hour > start - HOUR)).one())
            if hours:
                batches += connection.scalars(select(blocks.c.batch).order_by(blocks.c.id.desc()).limit(1))
                # A later poll opens its hour anew, and so is told from these.
                connection.execute(open_hours.update().values(sealing=True))
                body = {"batch": max(batches)}
                self._journal.append(MISDATED, "", body, start=max(start, min(hours)), end=max(hours) + HOUR)

    def within(self, start: Millis, end: Millis) -> list[Misdating]:
        """Those that bear on the hours from `start` to `end`."""
        with self._database.reading():
            known_at, known = self._known
            if known_at != (digest := self._catalog.last_digest(MISDATED)):
                known = [
                    Misdating(r.seq, r.body["batch"], r.start, r.end) for r in self._journal.find(MISDATED)
                ]
                self._known = digest, known
        return [one for one in known if one.start < end + HOUR and start < one.end]
