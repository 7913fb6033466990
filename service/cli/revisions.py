"""`revisions`."""

from typing import Annotated

import typer

from pressledger.service.cli.balance import Explain, show_balance
from pressledger.service.cli.common import Csv, Json, print_data
from pressledger.service.cli.ledger import PeriodArgument, Sources, history_of, say, show
from pressledger.service.compliance.revisions import Revision, revisions_on
from pressledger.service.errors import InputError, no_such
from pressledger.service.plant.model import Plant
from pressledger.service.rules.periods import parse_period
from pressledger.service.times import to_millis
from pressledger.service.views.balance import differences_table, headline
from pressledger.service.views.tables import when

_COLUMNS = ("source", "period", "revision", "status", "closed", "by", "version", "configuration", "head")


def revisions(
    ctx: typer.Context,
    period: PeriodArgument,
    source: Sources = None,
    number: Annotated[
        int | None, typer.Option("--show", metavar="N", help="Show revision N as it was issued.")
    ] = None,
    explain: Explain = False,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """List a period's closed revisions, and how each differs from the one before."""
    with history_of(ctx) as history:
        plant = history.plant
        found = revisions_on(history.store, to_millis(parse_period(period), plant.zone))
    # A source that has since left the configuration still has its revisions.
    names = {*plant.sources, *(each.balance.source for each in found)}
    if unknown := [no_such("source", name, names) for name in source or () if name not in names]:
        raise InputError(*unknown)
    found = [
        each for each in found if each.balance.source in (source or names) and number in (None, each.revision)
    ]
    if number is not None and not found:
        raise InputError(f"--show: {period} has no revision {number}; leave --show out to list them")

    if print_data((each.to_json(explain) for each in found), _COLUMNS, as_json, as_csv):
        return
    if not found:
        say(f"{period} has not been closed.")
    for revision in found:
        _show(plant, revision, whole=number is not None or explain, explain=explain)


def _show(plant: Plant, revision: Revision, whole: bool, explain: bool) -> None:
    closed = f"closed {when(revision.closed, plant.zone)} by {revision.by}"
    using = f"version {revision.version}, configuration {revision.configuration}"
    say(f"Revision {revision.revision}, {closed}; {using}")
    if whole:
        show_balance(plant, revision.balance, explain)
    else:
        say(f"  {headline(revision.balance)}", "")
    if revision.changes:
        title = f"Changes from revision {revision.revision - 1}"
        show([differences_table(title, revision.changes, plant.site.units)])
