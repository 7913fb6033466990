"""Puts messages into the tables, which come out the same whatever the order and however many repeats."""

import hashlib
import logging
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, and_, delete, insert, select, update

from pressledger.service.collector import tables
from pressledger.service.collector.database import Database
from pressledger.service.collector.documents import MAX_BYTES, MalformedError
from pressledger.service.collector.payloads import Balance, Excursion, Head, Parsed, Status, parse
from pressledger.service.wording import printable

log = logging.getLogger(__name__)

_KEPT_OF_OVERSIZED = 2**16


def file_messages(database: Database, messages: Iterable[tuple[str, bytes]], now: datetime) -> None:
    """Stores every topic and payload, or none. One that is malformed is stored too, set aside."""
    news = []
    with database.writing() as connection:
        filer = _Filer(connection, now)
        for topic, payload in messages:
            try:
                if filer.file(parse(topic, payload)):
                    news.append((logging.INFO, f"stored {topic}"))
            except MalformedError as error:
                if filer.set_aside(topic, payload, str(error)):
                    news.append((logging.WARNING, f"set aside {topic[:200]!r}: {error}"))
    for level, line in news:
        log.log(level, "%s", printable(line).replace("\n", " "))


class _Filer:
    """Within one transaction. A method that returns a bool says whether the message was new."""

    def __init__(self, connection: Connection, now: datetime) -> None:
        self._sql = connection
        self._now = now

    def file(self, parsed: Parsed) -> bool:
        state = {}
        match content := parsed.payload:
            case Balance():
                new = self._balance(content, parsed.text)
            case Excursion():
                new = self._excursion(content, parsed.text)
            case Head():
                key = content.model_dump(include={"site", "seq", "digest"})
                new = self._add(tables.heads, key, written_at=content.time)
            case Status():
                # The last to arrive stands, as a site's clock can be wrong. Subscribing brings the true last.
                state = content.model_dump(exclude={"id", "site"})
                new = not self._has(tables.sites, {"site": content.site, **state})
        if new:
            self._update_site(content.site, {**state, "heard_at": self._now})
        return new

    def set_aside(self, topic: str, payload: bytes, reason: str) -> bool:
        return self._add(
            tables.set_aside,
            {"sha256": hashlib.sha256(topic.encode() + b"\0" + payload).hexdigest()},
            topic=topic.replace("\0", " "),
            reason=reason,
            size=len(payload),
            payload=payload if len(payload) <= MAX_BYTES else payload[:_KEPT_OF_OVERSIZED],
        )

    def _balance(self, balance: Balance, text: str) -> bool:
        row = balance.model_dump(include={*tables.BALANCE_KEY, "rule", "status", "ended", "revision", "id"})
        row["first_day"], row["last_day"] = balance.days
        row |= {"starts_at": balance.start, "ends_at": balance.end, "flags": len(balance.flags)}
        new, latest = self._revise(tables.revisions, tables.balances, tables.BALANCE_KEY, row, text)
        if latest:
            key = {name: row[name] for name in tables.BALANCE_KEY}
            self._sql.execute(delete(tables.figures).where(_matches(tables.figures, key)))
            if figures := [{**key, "name": name, "value": value} for name, value in balance.figures.items()]:
                self._sql.execute(insert(tables.figures), figures)
        return new

    def _excursion(self, excursion: Excursion, text: str) -> bool:
        row = excursion.model_dump(exclude={"start", "detected", "end", "limit", "worst"})
        row |= {"starts_at": excursion.start, "detected_at": excursion.detected, "ends_at": excursion.end}
        row |= {"limit_value": excursion.limit, "worst_value": excursion.worst}
        new, _ = self._revise(tables.excursion_revisions, tables.excursions, tables.EXCURSION_KEY, row, text)
        return new

    def _revise(
        self, history: Table, current: Table, names: Sequence[str], row: Mapping[str, Any], text: str
    ) -> tuple[bool, bool]:
        """Whether the message is new, and whether it has become the latest.

        It is known by its content, not its id. A site restored from a backup can use a revision's number
        again: then both are kept and marked, and the hash picks between them so that their order cannot.
        """
        sha256 = hashlib.sha256(text.encode()).hexdigest()
        if not self._add(history, {"sha256": sha256}, **row, payload=text, conflict=False):
            return False, False
        key = {name: row[name] for name in names}
        rivals = _matches(history, {**key, "revision": row["revision"]})
        if len(self._sql.execute(select(history.c.sha256).where(rivals)).all()) > 1:
            self._sql.execute(update(history).where(rivals).values(conflict=True))
        latest = self._sql.execute(
            select(*(history.c[column.name] for column in current.c))
            .where(_matches(history, key))
            .order_by(history.c.revision.desc(), history.c.sha256)
            .limit(1)
        ).one()
        self._sql.execute(delete(current).where(_matches(current, key)))
        self._sql.execute(insert(current), latest._asdict())
        return True, latest.sha256 == sha256

    def _update_site(self, site: str, values: Mapping[str, Any]) -> None:
        if not self._sql.execute(update(tables.sites).where(tables.sites.c.site == site), values).rowcount:
            self._sql.execute(insert(tables.sites), {"site": site, **values})

    def _add(self, table: Table, key: Mapping[str, Any], **others: Any) -> bool:
        if self._has(table, key):
            return False
        self._sql.execute(insert(table), {**key, **others, "received_at": self._now})
        return True

    def _has(self, table: Table, values: Mapping[str, Any]) -> bool:
        return self._sql.execute(select(1).where(_matches(table, values))).first() is not None


def _matches(table: Table, values: Mapping[str, Any]) -> ColumnElement[bool]:
    return and_(*(table.c[name] == value for name, value in values.items()))
