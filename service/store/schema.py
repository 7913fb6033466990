"""The tables as they are now. The migrations make them, and docs/record.md explains them."""

from sqlalchemy import Boolean, Column, Index, Integer, LargeBinary, MetaData, Table, Text, text

VERSION = 1  # SQLite's user_version: the number of the last migration
APPLICATION_ID = int.from_bytes(b"PLgr")
DIGEST = "6c5f517f46ae869c925530a3593876fbddb6f1f6de4a089d28c7bf26e1509cce"  # see verify.tables_digest

metadata = MetaData()

journal = Table(
    "journal",
    metadata,
    Column("seq", Integer, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("key", Text, nullable=False),
    Column("start", Integer, nullable=False),
    Column("end", Integer, nullable=False),
    Column("at", Integer, nullable=False),
    Column("body", Text, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Index("journal_by_kind", "kind"),
    Index("journal_by_key", "kind", "key"),
    Index("journal_by_span", "kind", "end", "start"),
)

# One row. It repeats the journal's last link, so that a tail cut off shows.
head = Table(
    "head",
    metadata,
    Column("seq", Integer, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("at", Integer, nullable=False),
    Column("last_poll", Integer),
)

open_hours = Table(
    "open_hours",
    metadata,
    Column("id", Integer, primary_key=True),  # the seq of the journal record that opened it
    Column("hour", Integer, nullable=False),
    Column("commits", Integer, nullable=False),
    Column("digest", LargeBinary, nullable=False),  # of its last commit
    Column("sealing", Boolean, nullable=False),  # it takes no more polls
)

recent = Table(
    "recent",
    metadata,
    Column("id", Integer, primary_key=True),  # its open hour's id << 32 | its number in that hour
    Column("digest", LargeBinary, nullable=False),
    Column("polls", LargeBinary, nullable=False),
)

# Small columns come first: SQLite reads a long row only as far as it must.
blocks = Table(
    "blocks",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("batch", Integer, nullable=False),
    Column("series", Integer, nullable=False),
    Column("hour", Integer, nullable=False),
    Column("imported", Boolean, nullable=False),
    Column("readings", Integer, nullable=False),
    Column("good", Integer, nullable=False),
    Column("checksum", LargeBinary, nullable=False),
    Column("outline", LargeBinary),
    Column("minutes", LargeBinary),
    Column("data", LargeBinary, nullable=False),
    Index("blocks_by_hour", "series", "hour"),
    Index("good_blocks_by_hour", "series", "hour", sqlite_where=text("good > 0")),
)

# Batches whose blocks are still being written. No query sees those.
staged = Table("staged", metadata, Column("batch", Integer, primary_key=True), sqlite_autoincrement=True)

outbox = Table(
    "outbox",
    metadata,
    Column("seq", Integer, primary_key=True),
    Column("id", Text, nullable=False),
    Column("queued_at", Integer, nullable=False),
    Column("topic", Text, nullable=False),
    Column("retain", Boolean, nullable=False),
    Column("droppable", Boolean, nullable=False),
    Column("payload", LargeBinary, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Index("outbox_by_id", "id", unique=True),
    Index("outbox_by_droppable", "droppable"),
    sqlite_autoincrement=True,
)

notes = Table(
    "notes",
    metadata,
    Column("key", Text, primary_key=True),
    Column("value", Text, nullable=False),
    Column("digest", LargeBinary, nullable=False),
)
