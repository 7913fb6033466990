"""Creates a database, or brings it to this release's format, in one transaction."""

import sqlite3
import threading
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection

from pressledger.service.store import schema
from pressledger.service.store.database import Database, connect
from pressledger.service.store.errors import StoreDamaged, StoreTooNew
from pressledger.service.store.files import DATABASE_FILES, explained, hand_over, make_folder
from pressledger.service.store.lock import turn

# A block is a few kilobytes and a commit little more, so larger pages would waste disk and flash wear.
_PAGE_SIZE = 1024
_ALEMBIC = threading.Lock()  # its context is global


def open_database(path: Path) -> Database:
    folder = path.parent
    database = Database(path)
    with explained(folder):
        make_folder(folder)
        try:
            if version_of(path) < schema.VERSION:
                with turn(folder, "migrate"):
                    if version_of(path) < schema.VERSION:
                        _migrate(database)
            with closing(connect(path)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")  # a backup is not, so that it is one file
        except BaseException:
            database.close()
            raise
        finally:
            for name in DATABASE_FILES:
                hand_over(folder / name)
    return database


def version_of(path: Path) -> int:
    """0 for a database that is yet to be made. Refuses one that this release must not touch."""
    if not path.exists():
        return 0
    # Closing a writable connection would fold a log that was left behind into the database.
    mode = "ro" if path.with_name(f"{path.name}-wal").exists() else "rw"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True)) as connection:
        version, application, tables = connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version, pragma_application_id"
        ).fetchone()
    if tables and (application != schema.APPLICATION_ID or version < 1):
        raise StoreDamaged(path, "it is not a pressledger record")
    if version > schema.VERSION:
        raise StoreTooNew(path.parent, version)
    return int(version)


def _migrate(database: Database) -> None:
    with closing(connect(database.path, create=True)) as connection:
        hand_over(database.path)  # SQLite gives the log the database's owner
        connection.execute(f"PRAGMA page_size = {_PAGE_SIZE}")
        connection.execute("PRAGMA journal_mode = WAL")
    with database.writing() as transaction:
        upgrade(transaction)


def upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    connection.begin()  # Alembic commits as it goes, unless it sees that the transaction is its caller's
    with _ALEMBIC:
        command.upgrade(config, str(schema.VERSION))
    connection.exec_driver_sql(f"PRAGMA application_id = {schema.APPLICATION_ID}")
    connection.exec_driver_sql(f"PRAGMA user_version = {schema.VERSION}")
