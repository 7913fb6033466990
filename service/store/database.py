"""Connections and transactions. Each thread has its own."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, cast

from sqlalchemy import ClauseElement, Connection, QueuePool, create_engine
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError

from pressledger.service.store.errors import StoreError, explain
from pressledger.service.store.files import explained

LOCK_WAIT_S = 10.0
_PRAGMAS = (
    "synchronous = FULL",
    "secure_delete = OFF",  # Debian's default would write every sealed poll once more, as zeros
    "cache_size = -1024",
    "wal_autocheckpoint = 4000",
    "journal_size_limit = 8388608",
    "max_page_count = 4294967294",
    "trusted_schema = OFF",
)


def connect(path: Path, *, create: bool = False) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
    connection = sqlite3.connect(
        address, uri=True, timeout=LOCK_WAIT_S, isolation_level=None, check_same_thread=False
    )
    try:
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def driver(connection: Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.driver_connection)


class Prepared:
    """A statement of the once-a-second path, compiled once and run straight on the driver's connection."""

    def __init__(self, statement: ClauseElement, *columns: str) -> None:
        """`columns` are those that an update sets."""
        compiled = statement.compile(dialect=sqlite.dialect(paramstyle="named"), column_keys=columns or None)
        self._text = str(compiled)
        self._constants = dict(compiled.params or {})

    def rows(self, connection: Connection, **parameters: object) -> list[Any]:
        return driver(connection).execute(self._text, self._constants | parameters).fetchall()


def give_way() -> None:
    """Between the transactions of a long job. SQLite has no queue: a waiting writer only tries again."""
    time.sleep(0.03)


class _Current(threading.local):
    connection: Connection | None = None
    writes = False


class Database:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path.parent
        self._current = _Current()
        self._engine = create_engine(
            "sqlite://",
            creator=lambda: connect(path),
            poolclass=QueuePool,
            pool_size=3,
            max_overflow=-1,
            pool_use_lifo=True,
            isolation_level="AUTOCOMMIT",  # transactions are begun below, to say which kind
        )

    def close(self) -> None:
        self._engine.dispose()

    def reading(self) -> AbstractContextManager[Connection]:
        return self._transaction(writes=False)

    def writing(self) -> AbstractContextManager[Connection]:
        """Inside `reading` it is a transaction of its own, which the snapshot around it does not see."""
        return self._transaction(writes=True)

    @contextmanager
    def _transaction(self, *, writes: bool) -> Iterator[Connection]:
        current = self._current
        try:
            if current.connection is None or (writes and not current.writes):
                yield from self._outermost(writes)
            elif writes:
                yield from self._savepoint(current.connection)
            else:
                yield current.connection
        except (DBAPIError, sqlite3.Error, UnicodeDecodeError) as error:
            if explanation := explain(getattr(error, "orig", error), self.folder):
                raise explanation from error
            raise

    def _outermost(self, writes: bool) -> Iterator[Connection]:
        current = self._current
        outer = current.connection, current.writes
        with explained(self.folder):
            connection = self._engine.connect()
        with connection:
            raw = driver(connection)
            try:
                raw.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
                if not writes:
                    raw.execute("PRAGMA schema_version").fetchall()  # a snapshot starts at its first read
                current.connection, current.writes = connection, writes
                yield connection
                raw.execute("COMMIT")
            finally:
                current.connection, current.writes = outer
                raw.rollback()

    def _savepoint(self, connection: Connection) -> Iterator[Connection]:
        raw = driver(connection)
        if not raw.in_transaction:  # a full disk undoes it all; what follows must not be kept alone
            raise StoreError(f"{self.folder}: an earlier step of this transaction failed; try again")
        raw.execute("SAVEPOINT step")
        try:
            yield connection
        except BaseException:
            if raw.in_transaction:
                raw.execute("ROLLBACK TO step")
            raise
        finally:
            if raw.in_transaction:
                raw.execute("RELEASE step")
