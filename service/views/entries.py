"""Entries for people and for programs."""

from collections.abc import Collection, Iterable
from dataclasses import asdict
from datetime import date, tzinfo
from decimal import Decimal
from typing import Any

from pressledger.service.rules.entries import Entry, Fact
from pressledger.service.times import iso, wall
from pressledger.service.views.tables import Table

_TIMES = ("start", "end", "time")


def details(fact: Fact, zone: tzinfo) -> dict[str, Any]:
    """Its filled fields, as JSON."""

    def plain(value: object) -> Any:
        if isinstance(value, dict):
            return {name: plain(each) for name, each in value.items()}
        return (
            float(value) if isinstance(value, Decimal) else str(value) if isinstance(value, date) else value
        )

    fields = {name: value for name, value in asdict(fact).items() if value not in (None, (), {}, "")}
    if fact.kind == "void":
        return {"entry": fields["entry"]}
    return {name: iso(value, zone) if name in _TIMES else plain(value) for name, value in fields.items()}


def in_words(fact: Fact, zone: tzinfo) -> str:
    return ", ".join(f"{name} {value}" for name, value in details(fact, zone).items())


def entry_json(entry: Entry[Fact], zone: tzinfo, voided: Collection[int]) -> dict[str, Any]:
    return {
        "id": entry.id,
        "kind": entry.fact.kind,
        "entered": iso(entry.at, zone),
        "by": entry.by,
        "why": entry.why,
        "file": entry.file,
        "row": entry.row,
        "voided": entry.id in voided,
        "details": details(entry.fact, zone),
    }


def entries_table(entries: Iterable[Entry[Fact]], zone: tzinfo, voided: Collection[int] = ()) -> Table:
    rows = [
        (
            str(entry.id),
            entry.fact.kind + (" (void)" if entry.id in voided else ""),
            in_words(entry.fact, zone),
            wall(entry.at, zone),
            entry.by,
            f"{entry.file} row {entry.row}" if entry.file else entry.why,
        )
        for entry in entries
    ]
    return Table("Entries", ("Entry>", "Kind", "Says", "Entered", "By", "Why"), rows)
