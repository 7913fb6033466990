"""What people have told the record. Each entry is a journal record, and its id is that record's seq."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from pressledger.service.rules.entries import Entry, Fact, Void
from pressledger.service.store.database import Database
from pressledger.service.store.errors import StoreError
from pressledger.service.store.journal import Journal, Record
from pressledger.service.times import EARLIEST, LATEST, Millis

ENTRY = "entry"
F = TypeVar("F", bound=Fact)


def kinds_of(family: type[Fact]) -> Iterator[type[Fact]]:
    if "kind" in vars(family):
        yield family
    for child in family.__subclasses__():
        yield from kinds_of(child)


@cache
def _adapter(kind: str) -> TypeAdapter[Any]:
    for fact_type in kinds_of(Fact):
        if fact_type.kind == kind:
            return TypeAdapter(fact_type)
    raise StoreError(f"the record has an entry of kind {kind!r}; install the release that wrote it")


def _entry(record: Record) -> Entry[Any]:
    fact = _adapter(record.key).validate_python(record.body["fact"])
    return Entry(**{**record.body, "fact": fact}, id=record.seq)


class Entries:
    def __init__(self, database: Database, journal: Journal) -> None:
        self._database = database
        self._journal = journal

    def add(self, entries: Sequence[Entry[F]]) -> list[Entry[F]]:
        """All or none. Returns them with their ids."""
        with self._database.writing():
            return [replace(entry, id=self._append(entry)) for entry in entries]

    def _append(self, entry: Entry[Fact]) -> int:
        adapter = _adapter(entry.fact.kind)
        fact = adapter.dump_python(entry.fact, mode="json")
        adapter.validate_python(fact)  # what could not be read back must not get in: it would stay for ever
        body = {name: getattr(entry, name) for name in ("at", "by", "why", "file", "row")}
        start, end = entry.fact.span
        return self._journal.append(ENTRY, entry.fact.kind, {"fact": fact, **body}, start=start, end=end).seq

    def find(
        self,
        fact_type: type[F],
        start: Millis = EARLIEST,
        end: Millis = LATEST,
        *,
        voided: bool = False,
        after: int = 0,
    ) -> list[Entry[F]]:
        """Those whose span overlaps [start, end), in the order in which they were entered."""
        kinds = {member.kind for member in kinds_of(fact_type)}
        key = next(iter(kinds)) if len(kinds) == 1 else None
        with self._database.reading():
            records = self._journal.find(ENTRY, key, start=start, end=end, after=after)
            withdrawn = set() if voided or not records else self._withdrawn(after=records[0].seq)
        wanted = (record for record in records if fact_type is Fact or record.key in kinds)
        return [_entry(record) for record in wanted if record.seq not in withdrawn]

    def get(self, id: int) -> Entry[Fact] | None:
        record = self._journal.get(id)
        return _entry(record) if record and record.kind == ENTRY else None

    def _withdrawn(self, after: int) -> set[int]:
        withdrawn: set[int] = set()
        for void in self._journal.find(ENTRY, Void.kind, after=after, newest_first=True):
            if void.seq not in withdrawn:  # voiding a void brings its entry back
                withdrawn.add(void.body["fact"]["entry"])
        return withdrawn
