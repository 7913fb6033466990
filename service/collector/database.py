"""Head office's database: a SQLite file, or PostgreSQL by URL."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from sqlalchemy import URL, Connection, create_engine, insert, inspect, make_url, select, update
from sqlalchemy.exc import ArgumentError, DBAPIError

from pressledger.service.collector import tables
from pressledger.service.errors import InputError, PressledgerError

_POSTGRESQL = ("postgresql", "postgres", "postgresql+psycopg")
# Without the timeouts, a server that has gone silent would be waited on for a quarter of an hour or more.
_LIBPQ = {"connect_timeout": "10", "keepalives_idle": "30", "tcp_user_timeout": "60000"}


class DatabaseError(PressledgerError):
    """The database is down, locked, full, or not one that this release can use."""


class Database:
    def __init__(self, place: str) -> None:
        """`place` is a file's path or a URL. Nothing is opened yet."""
        url = _url(place)
        self._file = Path(url.database or "") if url.drivername == "sqlite" else None
        # For messages, so without the password.
        self.name = str(self._file or URL.create("postgresql", None, None, url.host, url.port, url.database))
        try:
            self._engine = create_engine(url, pool_pre_ping=True)
        except ArgumentError:
            raise InputError(f"--database: {self.name} has an option that cannot be read; check it") from None

    def close(self) -> None:
        self._engine.dispose()

    def prepare(self) -> None:
        """Creates the tables, all or none, unless they are there."""
        with self._transaction() as connection:
            present = set(inspect(connection).get_table_names())
            if tables.schema.name in present:
                self._check_version(connection)
                return
            if taken := sorted(present & set(tables.metadata.tables)):
                raise DatabaseError(f"{self.name}: its table {taken[0]} is not ours; use an empty database")
            if self._file:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # a BI tool's query blocks no writer
                connection.exec_driver_sql("BEGIN")
            elif connection.exec_driver_sql("SHOW server_encoding").scalar() not in ("UTF8", "SQL_ASCII"):
                raise DatabaseError(f"{self.name}: it cannot hold every name; create it with ENCODING 'UTF8'")
            tables.metadata.create_all(connection)
            connection.execute(insert(tables.schema).values(version=tables.SCHEMA_VERSION))

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, which is on disk once this is left."""
        with self._transaction() as connection:
            if self._file:
                connection.exec_driver_sql("PRAGMA synchronous = FULL")
            # Locking this row makes collectors that share a database take turns.
            connection.execute(update(tables.schema).values(version=tables.schema.c.version))
            self._check_version(connection)
            yield connection

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One snapshot. It creates nothing, so a mistyped name is an error and not an empty list."""
        nothing = InputError(f"--database: {self.name} holds nothing collected; name the one `collect` fills")
        if self._file and not self._file.is_file():
            raise nothing
        with self._transaction() as connection:
            snapshot = "BEGIN" if self._file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            connection.exec_driver_sql(snapshot)
            if not inspect(connection).has_table(tables.schema.name):
                raise nothing
            self._check_version(connection)
            yield connection

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self._engine.begin() as connection:
                yield connection
        except DBAPIError as error:
            reason = str(error.orig).partition("\n")[0]
            raise DatabaseError(
                f"{self.name}: {reason}; check the database and the right to use it"
            ) from None

    def _check_version(self, connection: Connection) -> None:
        version = connection.scalar(select(tables.schema.c.version))
        if version != tables.SCHEMA_VERSION:
            raise DatabaseError(
                f"{self.name}: its tables are version {version}, and this release knows version "
                f"{tables.SCHEMA_VERSION}; upgrade pressledger"
            )


def _url(place: str) -> URL:
    bad = InputError("--database: give a file's path, or postgresql://user@host/database")
    try:
        url = make_url(place) if "://" in place else URL.create("sqlite", database=place)
    except (ArgumentError, ValueError):
        raise bad from None
    # A database in memory would acknowledge every message and keep none.
    if url.drivername == "sqlite" and url.database not in (None, "", ":memory:") and not url.host:
        return URL.create("sqlite", database=url.database)
    if url.drivername not in _POSTGRESQL:
        raise bad
    if "@" in f"{url.host}{url.database}":
        raise InputError("--database: write an @ in a password as %40, or give the password in PGPASSWORD")
    if find_spec("psycopg") is None:
        raise InputError("--database: PostgreSQL needs psycopg; install pressledger[postgres]")
    return url.set(drivername="postgresql+psycopg", query={**_LIBPQ, **url.query, "client_encoding": "utf8"})
