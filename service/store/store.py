"""The one object through which the rest of the service reaches the record."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from pressledger.service.clock import Clock
from pressledger.service.store.catalog import Catalog
from pressledger.service.store.database import Database
from pressledger.service.store.entries import Entries
from pressledger.service.store.files import DATABASE
from pressledger.service.store.journal import Head, Journal
from pressledger.service.store.migrate import open_database
from pressledger.service.store.misdated import Misdated
from pressledger.service.store.notes import Notes
from pressledger.service.store.outbox import Outbox
from pressledger.service.store.readings import ReadingLog
from pressledger.service.store.recent import Recent
from pressledger.service.store.sealing import Sealer
from pressledger.service.times import Millis


class Store:
    """Synchronous, and usable from several threads and processes at once."""

    def __init__(self, database: Database, clock: Clock) -> None:
        self.database = database  # for this package's own modules
        self.folder = database.folder
        self.clock = clock
        self.journal = Journal(database, clock)
        self.entries = Entries(database, self.journal)
        self.outbox = Outbox(database, clock)
        self.notes = Notes(database)
        catalog = Catalog(database, self.journal)
        self.misdated = Misdated(database, self.journal, catalog)
        self._recent = Recent(database, self.journal, catalog, self.misdated)
        self._sealer = Sealer(database, self.journal, catalog, self._recent)
        self.readings = ReadingLog(database, self.journal, catalog, self._recent, self.misdated)

    @classmethod
    def open(cls, folder: Path | str, clock: Clock | None = None) -> Self:
        """Creates or migrates it if need be."""
        return cls(open_database(Path(folder).absolute() / DATABASE), clock or Clock())

    def close(self) -> None:
        self._recent.forget()
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """This thread's calls inside see one snapshot. It holds no writer up."""
        with self.database.reading():
            yield

    @contextmanager
    def writing(self) -> Iterator[None]:
        """This thread's calls inside are kept all or none. Polls wait for it, so keep it short."""
        with self.database.writing():
            yield

    def head(self) -> Head:
        return self.journal.head()

    def seal(self, before: Millis) -> int:
        """Seals the hours that had ended by `before`, and returns the number of blocks written."""
        return self._sealer.seal(before)
