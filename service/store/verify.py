"""Checks every row that can alter an answer against the hash chain, and says where one differs."""

import hashlib
import json
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from itertools import groupby
from typing import Any

from pressledger.service.store import outbox, schema
from pressledger.service.store.batches import BLOCKS, CHECKSUM_SIZE, HASHED, Manifest, listed
from pressledger.service.store.catalog import NAMES
from pressledger.service.store.database import driver
from pressledger.service.store.entries import ENTRY
from pressledger.service.store.errors import StoreDamaged
from pressledger.service.store.journal import NO_DIGEST, Head, Record, digest_of
from pressledger.service.store.recent import ID_SHIFT, OPENED, OpenHour
from pressledger.service.store.retention import (
    CONFIGURATION,
    KK_YEARS,
    OTHER_YEARS,
    PRUNE,
    names_kk,
    retained_from,
)
from pressledger.service.store.sealing import first_altered
from pressledger.service.store.store import Store
from pressledger.service.times import DAY, EARLIEST, LATEST, Millis, local, wall

MOST_FAULTS = 1000
# What a row that was tampered with can raise while it is taken apart.
_NONSENSE = (ValueError, TypeError, LookupError, AttributeError, OverflowError)


@dataclass(frozen=True, slots=True)
class Fault:
    where: str
    what: str


@dataclass(slots=True)
class Verdict:
    head: Head = field(default_factory=lambda: Head(0, NO_DIGEST.hex(), 0))
    records: int = 0
    blocks: int = 0
    sealed_readings: int = 0
    recent_commits: int = 0
    prunings: list[Record] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)  # the first MOST_FAULTS


def verify(store: Store, zone: tzinfo = UTC, *, published: tuple[int, str] | None = None) -> Verdict:
    """`published` is the seq and digest of a head that was kept elsewhere. Logging goes on meanwhile."""
    with store.database.reading() as connection:
        # The driver's own rows: a value of the wrong type must be hashed as it is, and not coerced.
        audit = _Audit(store, driver(connection), zone, published)
        audit.run(
            audit.tables, audit.database, audit.journal, audit.recent, audit.blocks, audit.outbox, audit.notes
        )
    return audit.verdict


def logging_faults(store: Store) -> list[Fault]:
    """In the parts that a new poll is added to, which are small however old the store is."""
    with store.database.reading() as connection:
        audit = _Audit(store, driver(connection), UTC, None)
        audit.run(audit.tables, audit.journal, audit.recent)
    return audit.verdict.faults


def tables_digest(connection: sqlite3.Connection) -> str:
    """Of the statements that made the tables: a trigger or a collation could alter an answer too."""
    rows = connection.execute("SELECT sql FROM sqlite_master WHERE name NOT GLOB 'sqlite_*' ORDER BY name")
    own = ("".join(sql.split()) for (sql,) in rows if not sql.startswith("CREATE TABLE alembic_version "))
    return hashlib.sha256(";".join(own).encode()).hexdigest()


class _Audit:
    def __init__(
        self, store: Store, connection: sqlite3.Connection, zone: tzinfo, published: tuple[int, str] | None
    ) -> None:
        self.verdict = Verdict()
        self._store = store
        self._sql = connection.execute
        self._connection = connection
        self._zone = zone
        self._published = published
        self._points: list[str] = []
        self._open: dict[int, Millis] = {}
        self._sealed: set[int] = set()
        self._batches: dict[int, int] = {}  # the seq that published each
        self._years = OTHER_YEARS

    def fault(self, where: str, what: str) -> None:
        if len(self.verdict.faults) < MOST_FAULTS:
            self.verdict.faults.append(Fault(where, what))

    def run(self, *steps: Callable[[], None]) -> None:
        for step in steps:
            try:
                step()
            except (sqlite3.DatabaseError, StoreDamaged, *_NONSENSE) as error:
                self.fault(f"the {step.__name__}", f"cannot be read to the end ({error.__cause__ or error})")

    def tables(self) -> None:
        if tables_digest(self._connection) != schema.DIGEST:
            self.fault("the database", "a table, index or trigger was added, changed or removed")

    def database(self) -> None:
        for (finding,) in self._sql("PRAGMA integrity_check(20)").fetchall():
            if finding != "ok":
                self.fault("the database", finding)

    def journal(self) -> None:
        last, digest, at = 0, NO_DIGEST, 0
        vouched = self._published in (None, (0, NO_DIGEST.hex()))
        for *fields, stored in self._sql("SELECT * FROM journal ORDER BY seq"):
            seq, kind, key, start, end, at, body = fields
            where = (
                f"entry {seq} ({key})"
                if kind == ENTRY
                else f"journal record {seq} ({kind} {key}".strip() + ")"
            )
            if seq != last + 1:
                self._missing(last + 1, seq - 1)
            elif digest_of(digest, *fields) != stored:
                self.fault(where, "was changed or added")
            try:
                if kind in (NAMES, OPENED, BLOCKS, PRUNE, CONFIGURATION):
                    self._follow(Record(seq, kind, key, start, end, at, json.loads(body)))
            except _NONSENSE:
                self.fault(where, "makes no sense")
            last, digest = seq, stored if isinstance(stored, bytes) else b""
            vouched = vouched or self._published == (seq, digest.hex())
            self.verdict.records += 1
        self.verdict.head = Head(last, digest.hex(), at)
        self._check_head()
        if self._published and not vouched:
            seq = self._published[0]
            what = f"the chain ends at {last}: its tail was cut off, or an older copy put in its place"
            self.fault(
                f"the published head {seq}", what if seq > last else "the record up to there was rewritten"
            )

    def _missing(self, first: int, last: int) -> None:
        if first > last:
            self.fault(f"journal record {last + 1}", "was added")
        else:
            self.fault(
                f"entry or journal record {first}" + (f" to {last}" if last > first else ""), "was removed"
            )

    def _check_head(self) -> None:
        seq, digest, at = self.verdict.head
        heads = self._sql("SELECT seq, digest, at FROM head").fetchall()
        if len(heads) == 1 and heads[0][0] > seq:
            self._missing(seq + 1, heads[0][0])
        elif heads != [(seq, bytes.fromhex(digest), at)]:
            self.fault("the chain's head", f"does not match the last journal record, {seq}")

    def _follow(self, record: Record) -> None:
        """Works out from the journal what the other tables must hold."""
        if record.kind == NAMES:
            self._points += (series[0] for series in record.body["series"])
        elif record.kind == OPENED:
            self._open[record.seq] = record.start
        elif record.kind == BLOCKS:
            self._batches[record.body["batch"]] = record.seq
            if self._open.pop(record.body["seals"], None) is not None:
                self._sealed.add(record.body["seals"])
        elif record.kind == CONFIGURATION:
            self._years = KK_YEARS if names_kk(record) else self._years
        else:
            years = max(self._years, record.body["years"])
            if record.body["before"] <= retained_from(min(record.at, self._store.clock.now()), years):
                self.verdict.prunings.append(record)
            else:
                what = f"prunes readings under {years} years old: it is forged, or a clock is or was wrong"
                self.fault(f"journal record {record.seq} ({PRUNE})", what)

    def recent(self) -> None:
        hours = {row[0]: OpenHour(*row) for row in self._sql("SELECT * FROM open_hours")}
        for number, start in self._open.items():
            where = f"the unsealed polls of the hour from {self._when(start)}"
            if (hour := hours.pop(number, None)) is None or hour.hour != start:
                self.fault(where, "were removed or moved")
            elif (altered := first_altered(self._store.database, hour)) is not None:
                self.fault(where, f"commit {altered + 1} was changed, removed or added")
            else:
                self.verdict.recent_commits += hour.commits
        for hour in hours.values():
            self.fault(f"the unsealed polls of the hour from {self._when(hour.hour)}", "were added")
        # A sealed hour's rows may outlast it for a while. Nothing reads them.
        for (number,) in self._sql(f"SELECT DISTINCT id >> {ID_SHIFT} FROM recent"):
            if number not in self._open and number not in self._sealed:
                self.fault("the unsealed polls", "a commit was added that belongs to no hour")

    def outbox(self) -> None:
        for seq, digest, *fields in self._sql(f"SELECT seq, digest, {', '.join(outbox.HASHED)} FROM outbox"):
            if digest_of(*fields) != digest:
                self.fault(f"message {seq} in the outbox", "was changed or added")

    def notes(self) -> None:
        for key, value, digest in self._sql("SELECT key, value, digest FROM notes"):
            if digest_of(key, value) != digest:
                self.fault(f"the cached value {key!r:.60}", "was changed or added, and is not used")

    def blocks(self) -> None:
        staged = {batch for (batch,) in self._sql("SELECT batch FROM staged")}
        for batch in sorted(staged & self._batches.keys()):
            self.fault(f"the readings of journal record {self._batches[batch]}", "were hidden")
        rows = self._sql(f"SELECT {', '.join(HASHED)}, checksum FROM blocks ORDER BY id")
        for batch, group in groupby(rows, key=lambda row: row[0]):
            if batch in self._batches:
                self._check_batch(self._batches.pop(batch), group)
            elif batch not in staged:
                for row in group:
                    self.fault(self._block(row[1], row[2]), "a block of readings was added")
        for seq in self._batches.values():
            self._check_batch(seq, ())

    def _check_batch(self, seq: int, rows: Iterable[tuple[Any, ...]]) -> None:
        found: dict[Millis, Manifest] = defaultdict(Manifest)
        blamed = set()
        for *fields, checksum in rows:
            _, series, hour, _, readings = fields[:5]
            digest = digest_of(*fields)
            if not all(isinstance(number, int) for number in (series, hour, readings)):
                self.fault(self._block(series, hour), "its block of readings was changed")
                continue
            if digest[:CHECKSUM_SIZE] != checksum:
                self.fault(self._block(series, hour), "its block of readings was changed or added")
                blamed.add(hour // DAY * DAY)
            found[hour // DAY * DAY].add(series, hour, digest)
            self.verdict.blocks += 1
            self.verdict.sealed_readings += readings
        pruned = max((one.body["before"] for one in self.verdict.prunings if one.seq > seq), default=EARLIEST)
        [(body,)] = self._sql("SELECT body FROM journal WHERE seq = ?", (seq,)).fetchall()
        expected = {day: (digest, runs) for day, digest, runs in json.loads(body)["days"]}
        for day in sorted(expected.keys() | found.keys()):
            digest, runs = expected.get(day, ("", []))
            if (day in found or day + DAY > pruned) and found[day].digest != digest:
                self._compare(day, runs, found[day].runs(), day in blamed)

    def _compare(self, day: Millis, expected: list[list[int]], found: list[list[int]], blamed: bool) -> None:
        wanted, present = set(listed(day, expected)), set(listed(day, found))
        for series, hour in sorted(wanted ^ present):
            change = "removed" if (series, hour) in wanted else "added"
            self.fault(self._block(series, hour), f"a block of readings was {change}")
        if wanted == present and not blamed:
            self.fault(
                f"the readings of {local(day, UTC):%Y-%m-%d} UTC", "a block was changed, removed or added"
            )

    def _block(self, series: object, hour: object) -> str:
        point = (
            self._points[series - 1] if isinstance(series, int) and 0 < series <= len(self._points) else None
        )
        return f"{f'point {point}' if point else f'series {series!r}'}, the hour from {self._when(hour)}"

    def _when(self, at: object) -> str:
        return wall(at, self._zone) if isinstance(at, int) and EARLIEST <= at <= LATEST else repr(at)
