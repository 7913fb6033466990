"""Entries for people and for programs."""

from collections.abc import Collection, Iterable
from dataclasses import asdict
from datetime import date, tzinfo
from decimal import Decimal
from typing import Any

from pressledger.service.rules.entries import Calibration, Entry, Fact
from pressledger.service.times import iso, wall
from pressledger.service.views.tables import Table
from pressledger.service.wording import amount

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
    if isinstance(fact, Calibration):
        fields |= {"found_within": fact.found_within, "left_within": fact.left_within}
    return {name: iso(value, zone) if name in _TIMES else plain(value) for name, value in fields.items()}


def calibration_verdict(check: Calibration) -> str:
    if not check.allowed:
        return "not judged, since no accuracy is set for it"
    found, left = ("within" if ok else "OUTSIDE" for ok in (check.found_within, check.left_within))
    return f"found {found} and left {left} the accuracy of {check.basis}"


def calibration_values(check: Calibration) -> str:
    def at(index: int) -> str:
        true, found, left = (
            amount(values[index], check.unit, 7)
            for values in (check.reference, check.as_found, check.as_left)
        )
        allowed = f" (± {amount(check.allowed[index], check.unit, 3)})" if check.allowed else ""
        return f"at {true}{allowed} found {found}, {'replaced and ' * check.replaced}left {left}"

    return "; ".join(map(at, range(len(check.reference))))


def in_words(fact: Fact, zone: tzinfo) -> str:
    if isinstance(fact, Calibration):
        return f"{fact.point} on {fact.date}, {calibration_values(fact)}: {calibration_verdict(fact)}"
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
