"""The format of release 1.0."""

from alembic import op

revision = "1"
down_revision = None

_STATEMENTS = """
CREATE TABLE journal (
    seq INTEGER NOT NULL PRIMARY KEY, kind TEXT NOT NULL, "key" TEXT NOT NULL, start INTEGER NOT NULL,
    "end" INTEGER NOT NULL, at INTEGER NOT NULL, body TEXT NOT NULL, digest BLOB NOT NULL);
CREATE INDEX journal_by_kind ON journal (kind);
CREATE INDEX journal_by_key ON journal (kind, "key");
CREATE INDEX journal_by_span ON journal (kind, "end", start);
CREATE TABLE head (seq INTEGER NOT NULL, digest BLOB NOT NULL, at INTEGER NOT NULL, last_poll INTEGER);
INSERT INTO head VALUES (0, zeroblob(32), 0, NULL);
CREATE TABLE open_hours (
    id INTEGER NOT NULL PRIMARY KEY, hour INTEGER NOT NULL, commits INTEGER NOT NULL, digest BLOB NOT NULL,
    sealing BOOLEAN NOT NULL);
CREATE TABLE recent (id INTEGER NOT NULL PRIMARY KEY, digest BLOB NOT NULL, polls BLOB NOT NULL);
CREATE TABLE blocks (
    id INTEGER NOT NULL PRIMARY KEY, batch INTEGER NOT NULL, series INTEGER NOT NULL, hour INTEGER NOT NULL,
    imported BOOLEAN NOT NULL, readings INTEGER NOT NULL, good INTEGER NOT NULL, checksum BLOB NOT NULL,
    outline BLOB, minutes BLOB, data BLOB NOT NULL);
CREATE INDEX blocks_by_hour ON blocks (series, hour);
CREATE INDEX good_blocks_by_hour ON blocks (series, hour) WHERE good > 0;
CREATE TABLE staged (batch INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT);
CREATE TABLE outbox (
    seq INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL, queued_at INTEGER NOT NULL,
    topic TEXT NOT NULL, retain BOOLEAN NOT NULL, droppable BOOLEAN NOT NULL, payload BLOB NOT NULL,
    digest BLOB NOT NULL);
CREATE UNIQUE INDEX outbox_by_id ON outbox (id);
CREATE INDEX outbox_by_droppable ON outbox (droppable);
CREATE TABLE notes ("key" TEXT NOT NULL PRIMARY KEY, value TEXT NOT NULL, digest BLOB NOT NULL)
"""


def upgrade() -> None:
    for statement in _STATEMENTS.split(";"):
        op.execute(statement)
