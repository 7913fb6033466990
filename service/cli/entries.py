"""`entries`."""

from typing import Annotated

import typer

from pressledger.service.cli.common import Csv, Json, print_data
from pressledger.service.cli.ledger import history_of, say, show
from pressledger.service.compliance.entering import known
from pressledger.service.rules.entries import DatedFact, Fact, Void
from pressledger.service.store.entries import kinds_of
from pressledger.service.times import EARLIEST, LATEST, parse_time, to_millis
from pressledger.service.views.entries import entries_table, entry_json, in_words

_COLUMNS = ("id", "kind", "entered", "by", "why", "file", "row", "voided", "details")


def entries(
    ctx: typer.Context,
    start: Annotated[
        str | None, typer.Option("--from", metavar="T", help="Those that bear on T or later.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="T", help="Those that bear on a time before T.")
    ] = None,
    kind: Annotated[str | None, typer.Option(help="material, usage, void, cause and so on.")] = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """List what has been entered or imported, with who, when and why. Voided entries stay, marked."""
    with history_of(ctx) as history:
        zone = history.plant.zone
        first = parse_time(start, zone, "--from") if start else EARLIEST
        last = parse_time(end, zone, "--to") if end else LATEST
        found = history.store.entries.find(Fact, first, last, voided=True)
    voided = {entry.fact.entry for entry in found if isinstance(entry.fact, Void)}
    if kind:
        known("kind of entry", kind, [each.kind for each in kinds_of(Fact)])
    found = [
        entry
        for entry in found
        if kind in (None, entry.fact.kind)
        and (not isinstance(entry.fact, DatedFact) or first <= to_millis(entry.fact.date, zone) < last)
    ]

    items = (
        entry_json(entry, zone, voided) | ({"details": in_words(entry.fact, history.plant)} if as_csv else {})
        for entry in found
    )
    if print_data(items, _COLUMNS, as_json, as_csv):
        return
    if found:
        show([entries_table(found, history.plant, voided)])
    else:
        say("No entries.")
