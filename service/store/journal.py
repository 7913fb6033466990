"""The journal: records that are only ever appended, each chained to the one before by SHA-256."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, bindparam, func, or_, select

from pressledger.service.clock import Clock
from pressledger.service.store.database import Database, Prepared
from pressledger.service.store.errors import StoreDamaged
from pressledger.service.store.schema import head, journal
from pressledger.service.times import EARLIEST, LATEST, Millis

NO_DIGEST = bytes(32)
_HEAD = select(head.c.seq, head.c.digest, head.c.at)
_RECORDS = select(*(column for column in journal.c if column.name != "digest"))
_LATEST_SEQ = Prepared(select(func.max(journal.c.seq)).where(journal.c.kind == bindparam("kind")))
_INSERT, _MOVE_HEAD = journal.insert(), head.update()


class Head(NamedTuple):
    """The chain's last link, which vouches for every earlier one."""

    seq: int
    digest: str
    at: Millis


@dataclass(frozen=True, slots=True)
class Record:
    seq: int
    kind: str
    key: str
    start: Millis
    end: Millis
    at: Millis
    body: dict[str, Any]


def digest_of(*fields: object) -> bytes:
    """Each field goes in with its type and length, so that no two rows hash alike."""
    hasher = hashlib.sha256()
    for field in fields:
        if isinstance(field, bytes):
            tag, content = b"b", field
        elif isinstance(field, str):
            tag, content = b"s", field.encode()
        elif isinstance(field, int):
            tag, content = b"i", b"%d" % field
        else:
            tag, content = b"n", b"" if field is None else repr(field).encode()
        hasher.update(b"%b%d:" % (tag, len(content)))
        hasher.update(content)
    return hasher.digest()


class Journal:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock

    def head(self) -> Head:
        with self._database.reading() as connection:
            row = connection.execute(_HEAD).first()
        if row is None or not isinstance(row.digest, bytes):
            raise StoreDamaged(self._database.folder, "the chain's head is missing")
        return Head(row.seq, row.digest.hex(), row.at)

    def append(
        self, kind: str, key: str, body: dict[str, Any], *, start: Millis = EARLIEST, end: Millis = LATEST
    ) -> Record:
        text = json.dumps(body, separators=(",", ":"), allow_nan=False)
        with self._database.writing() as connection:
            last, at = self.head(), self._clock.now()
            fields = (last.seq + 1, kind, str(key), int(start), int(end), at)
            digest = digest_of(bytes.fromhex(last.digest), *fields, text)
            connection.execute(_INSERT, dict(zip(journal.c.keys(), (*fields, text, digest), strict=True)))
            connection.execute(_MOVE_HEAD, {"seq": last.seq + 1, "digest": digest, "at": at})
        return Record(*fields, json.loads(text))

    def find(
        self,
        kind: str,
        key: str | None = None,
        *,
        start: Millis | None = None,
        end: Millis | None = None,
        after: int = 0,
        limit: int | None = None,
        newest_first: bool = False,
    ) -> list[Record]:
        """Records later than seq `after` whose span overlaps [start, end)."""
        seq: ColumnElement[int] = journal.c.seq
        named: ColumnElement[str] = journal.c.key
        query = _RECORDS.where(journal.c.kind == kind)
        if start is not None and start > EARLIEST:
            # An empty span counts as the instant at which it lies.
            overlaps = or_(journal.c.end > int(start), journal.c.start == int(start))
            query = query.where(journal.c.end >= int(start), overlaps)
            if not after:  # as expressions these have no index, which leaves SQLite the one by span
                seq, named = seq + 0, named.concat("")
        if end is not None:
            query = query.where(journal.c.start < int(end))
        if key is not None:
            query = query.where(named == key)
        if after:
            query = query.where(seq > after)
        return self._records(query.order_by(seq.desc() if newest_first else seq).limit(limit))

    def get(self, seq: int) -> Record | None:
        found = self._records(_RECORDS.where(journal.c.seq == seq)) if 0 < seq < 2**63 else []
        return found[0] if found else None

    def latest(self, kind: str, key: str | None = None) -> Record | None:
        return next(iter(self.find(kind, key, limit=1, newest_first=True)), None)

    def latest_seq(self, kind: str) -> int:
        """0 if there is none. It is cheap enough to ask each second."""
        with self._database.reading() as connection:
            return int(_LATEST_SEQ.rows(connection, kind=kind)[0][0] or 0)

    def latest_by_key(self, kind: str) -> dict[str, Record]:
        newest = select(func.max(journal.c.seq)).where(journal.c.kind == kind).group_by(journal.c.key)
        records = self._records(_RECORDS.where(journal.c.seq.in_(newest)).order_by(journal.c.seq))
        return {record.key: record for record in records}

    def _records(self, query: Select[*tuple[Any, ...]]) -> list[Record]:
        with self._database.reading() as connection:
            rows = connection.execute(query).all()
        try:
            return [
                Record(seq, kind, key, start, end, at, json.loads(body))
                for seq, kind, key, start, end, at, body in rows
            ]
        except ValueError:
            raise StoreDamaged(self._database.folder, "a journal record is not JSON") from None
