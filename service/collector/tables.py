"""Head office's tables. Other people's queries rest on these names: see docs/head-office.md."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    DateTime,
    Dialect,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)

SCHEMA_VERSION = 1
BALANCE_KEY = ("site", "source", "period")
EXCURSION_KEY = ("site", "source", "subject", "parameter", "point", "starts_at")


class _Utc(TypeDecorator[datetime]):
    """SQLite drops a time's offset, so every time is put in UTC first."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def _required(kind: Any, *names: str, key: bool = False) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False, primary_key=key) for name in names]


def _revision(*, history: bool) -> list[Column[Any]]:
    """A history has a row for each message. The table beside it has only the latest of each key."""
    return [
        *_required(Integer, "revision"),
        *_required(Boolean, "conflict"),
        *_required(Text, "id"),
        *_required(Text, "sha256", key=history),
        *_required(_Utc, "received_at"),
        *(_required(Text, "payload") if history else ()),
    ]


def _balance(*, history: bool) -> list[Column[Any]]:
    return [
        *_required(Text, *BALANCE_KEY, key=not history),
        *_required(Text, "rule", "status"),
        *_required(Date, "first_day", "last_day"),
        *_required(_Utc, "starts_at", "ends_at"),
        *_required(Boolean, "ended"),
        *_required(Integer, "flags"),
        *_revision(history=history),
    ]


def _excursion(*, history: bool) -> list[Column[Any]]:
    return [
        *_required(Text, *EXCURSION_KEY[:-1], key=not history),
        *_required(_Utc, "starts_at", key=not history),
        *(Column(name, _Utc) for name in ("detected_at", "ends_at")),
        *(Column(name, Double) for name in ("minutes", "limit_value", "worst_value")),
        Column("unit", Text),
        *_required(Boolean, "ongoing", "withdrawn"),
        *_revision(history=history),
    ]


metadata = MetaData()

schema = Table("pressledger_schema", metadata, *_required(Integer, "version"))
sites = Table(
    "sites",
    metadata,
    *_required(Text, "site", key=True),
    Column("online", Boolean),
    Column("connected_at", _Utc),
    Column("version", Text),
    *_required(_Utc, "heard_at"),
)
balances = Table("balances", metadata, *_balance(history=False))
revisions = Table("revisions", metadata, *_balance(history=True), Index("revisions_by_key", *BALANCE_KEY))
figures = Table(
    "figures", metadata, *_required(Text, *BALANCE_KEY, "name", key=True), Column("value", Double)
)
excursions = Table("excursions", metadata, *_excursion(history=False))
excursion_revisions = Table(
    "excursion_revisions",
    metadata,
    *_excursion(history=True),
    Index("excursion_revisions_by_key", *EXCURSION_KEY),
)
heads = Table(
    "heads",
    metadata,
    *_required(Text, "site", key=True),
    *_required(BigInteger, "seq", key=True),
    *_required(Text, "digest", key=True),
    Column("written_at", _Utc),
    *_required(_Utc, "received_at"),
)
set_aside = Table(
    "set_aside",
    metadata,
    *_required(Text, "topic", "reason"),
    *_required(Integer, "size"),
    *_required(LargeBinary, "payload"),
    *_required(Text, "sha256", key=True),
    *_required(_Utc, "received_at"),
)
