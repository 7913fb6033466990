"""Squares a usage sheet with the record, so that each movement counts once however often it is imported."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, replace

from pressledger.service.errors import InputError, no_such
from pressledger.service.imports.cells import cells_by_row
from pressledger.service.imports.faults import MOST_SHOWN, Faults
from pressledger.service.imports.options import Options, Summary
from pressledger.service.imports.table import Table
from pressledger.service.imports.usage import VOCABULARY, describe, read_usage
from pressledger.service.plant.model import Plant
from pressledger.service.rules.entries import Entry, Material, Usage, Void, name_key
from pressledger.service.store import Store
from pressledger.service.times import DAY, Millis, local

_JOURNAL_KIND = "usage_import"
_WORDS = ("material", "use", "unit", "press", "station", "control", "added_to", "mode")

Rows = Sequence[Entry[Usage]]


def import_usage(table: Table, plant: Plant, store: Store, by: str, now: Millis, options: Options) -> Summary:
    faults = table.faults
    columns = VOCABULARY.columns(table, ["date", "material", "use", "amount"])
    rows = [
        Entry(fact=usage, at=now, by=by, why=options.why, file=faults.file, row=row)
        for row, cells in cells_by_row(table, columns, _WORDS, "date", plant.zone, options)
        if (usage := read_usage(cells, plant, now))
    ]
    faults.check()
    if not rows:
        return Summary(kind="usage", file=faults.file, dry_run=options.dry_run, added=0, skipped=0)
    digest = hashlib.sha256(
        "\n".join(sorted(repr(astuple(_movement(row))) for row in rows)).encode()
    ).hexdigest()
    with store.writing():
        new, lacking = _compare(rows, store, faults)
        known = store.journal.latest(_JOURNAL_KIND, digest) is not None
        if known and options.overlap is None:
            if new or lacking:
                faults.warn(
                    "this sheet was imported before, and a later one differs; --replace goes back to it"
                )
            new, lacking = [], []
        if lacking and options.overlap is None:
            raise _refusal(faults.file, lacking)
        voided = lacking if options.overlap == "replace" else []
        _warn_of_doubts(new, plant, store, now, faults)
        if not options.dry_run and (new or voided or not known):
            why = options.why or f"replaced by {faults.file}"
            voids = [Entry(fact=_void(entry), at=now, by=by, why=why, file=faults.file) for entry in voided]
            store.entries.add([*voids, *new])
            body = {"file": faults.file, "by": by, "added": len(new), "voided": len(voided)}
            store.journal.append(_JOURNAL_KIND, digest, body, start=now, end=now + 1)
    return Summary(
        kind="usage",
        file=faults.file,
        dry_run=options.dry_run,
        added=len(new),
        skipped=len(rows) - len(new),
        voided=len(voided),
        first=min(row.fact.date for row in rows).isoformat(),
        last=max(row.fact.date for row in rows).isoformat(),
        changes=(
            *(f"void {entry.origin}: {describe(entry.fact)}" for entry in voided),
            *(f"add row {entry.row}: {describe(entry.fact)}" for entry in new),
        ),
    )


def _movement(entry: Entry[Usage]) -> Usage:
    """What is left of a row however it is spelled or saved."""
    usage = entry.fact
    return replace(
        usage,
        material=name_key(usage.material),
        amount=float(f"{usage.amount:.12g}"),
        station=usage.station and name_key(usage.station),
        added_to=usage.added_to and name_key(usage.added_to),
    )


def _pair_off(rows: Rows, others: Iterable[Entry[Usage]]) -> tuple[Rows, Rows]:
    """The rows and the others that are left when each row has taken one equal other."""
    waiting = defaultdict(list)
    for other in reversed(list(others)):
        waiting[_movement(other)].append(other)
    unpaired = [row for row in rows if not ((equal := waiting.get(_movement(row))) and equal.pop())]
    return unpaired, sorted(
        (other for equal in waiting.values() for other in equal), key=lambda other: other.id
    )


def _compare(rows: Rows, store: Store, faults: Faults) -> tuple[Rows, Rows]:
    """The sheet's new rows, and the imported rows of its dates and presses that it lacks."""
    first, last = (end(rows, key=lambda row: row.fact.date).fact for end in (min, max))
    span = first.span[0], last.span[1]
    standing = store.entries.find(Usage, *span)
    new, others = _pair_off(rows, (entry for entry in standing if entry.file))
    places = {(row.fact.press, row.fact.control) for row in rows}
    lacking = [
        entry
        for entry in others
        if first.date <= entry.fact.date <= last.date and (entry.fact.press, entry.fact.control) in places
    ]
    # A void that names a file came from --replace; the others were a person's choice.
    withdrawn = {void.fact.entry for void in store.entries.find(Void, *span) if not void.file}
    withdrawn -= {entry.id for entry in standing}
    everything = store.entries.find(Usage, *span, voided=True)
    wanted, _ = _pair_off(new, (entry for entry in everything if entry.file and entry.id in withdrawn))
    for row in sorted({entry.row or 0 for entry in new} - {entry.row for entry in wanted}):
        faults.warn(f"row {row} was voided, and stays so; `pressledger enter usage` can bring it back")
    by_hand = {_movement(entry): entry for entry in standing if not entry.file}
    for entry in wanted:
        if twin := by_hand.get(_movement(entry)):
            faults.warn(f"row {entry.row} equals {twin.origin}; if they are one movement, void one of them")
    return wanted, lacking


def _void(entry: Entry[Usage]) -> Void:
    return Void(entry=entry.id, start=entry.fact.span[0], end=entry.fact.span[1])


def _refusal(file: str, lacking: Rows) -> InputError:
    return InputError(
        f"{file} lacks {len(lacking)} of the rows imported before for the same dates and presses:",
        *(f"  {entry.origin}: {describe(entry.fact)}" for entry in lacking[:MOST_SHOWN]),
        "Give --replace to void them, if this sheet corrects the earlier one, or --append to keep them.",
        "Nothing was imported.",
    )


def _warn_of_doubts(new: Rows, plant: Plant, store: Store, now: Millis, faults: Faults) -> None:
    known = {name_key(entry.fact.name) for entry in store.entries.find(Material)}
    unknown: dict[str, int | None] = {}
    for entry in new:
        for material in filter(None, (entry.fact.material, entry.fact.added_to)):
            if name_key(material) not in known:
                unknown.setdefault(name_key(material), entry.row)
    for material, row in list(unknown.items())[: MOST_SHOWN + 1]:
        faults.warn(f"row {row}: {no_such('material', material, known)} (balances need its row in materials)")
    tomorrow = local(now + DAY, plant.zone).date()
    if ahead := next((entry for entry in new if entry.fact.date > tomorrow), None):
        faults.warn(f"row {ahead.row}: {ahead.fact.date} is in the future")
