"""`balance` and `close`."""

from typing import Annotated, Any

import typer

from pressledger.service.cli.common import By, Csv, Json, print_data, print_json, who
from pressledger.service.cli.ledger import PeriodArgument, Sources, history_of, periods_of, say, show
from pressledger.service.compliance import balances, revisions
from pressledger.service.compliance.history import History
from pressledger.service.errors import InputError
from pressledger.service.plant.model import Plant
from pressledger.service.rules.differences import differences
from pressledger.service.rules.periods import Period, parse_period
from pressledger.service.rules.results import Balance
from pressledger.service.views.balance import differences_table, findings, headline, summary_tables
from pressledger.service.views.working import working_tables

Explain = Annotated[bool, typer.Option("--explain", help="Show every equation, line and meter reading.")]
Days = Annotated[
    int | None,
    typer.Option(
        min=1, max=366, metavar="N", help="N days from PERIOD instead; a QQ performance test takes 30."
    ),
]
_COLUMNS = ("site", "source", "rule", "period", "start", "end", "status", "ended")


def balance(
    ctx: typer.Context,
    period: PeriodArgument,
    source: Sources = None,
    explain: Explain = False,
    days: Days = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """Work out each source's balance for a period, from the record as it stands."""
    with history_of(ctx) as history:
        periods = periods_of(history.plant, period, source)
        if days:
            periods = _test_periods(history.plant, period, days, source)
        results = [balances.balance(history, name, each) for name, each in periods.items()]
        if as_csv:
            symbols = list(dict.fromkeys(symbol for result in results for symbol in result.figures))
            print_data(map(_flat, results), [*_COLUMNS, *symbols, "flags"], as_json, as_csv)
        elif as_json:
            print_json(result.to_json(explain) for result in results)
        else:
            for result in results:
                show_balance(history.plant, result, explain)
                _show_closed(history, result)


def close(
    ctx: typer.Context, period: PeriodArgument, source: Sources = None, by: By = None, as_json: Json = False
) -> None:
    """Store each source's balance as a revision, and queue it for upstream. No change, no new revision."""
    with history_of(ctx) as history:
        periods = periods_of(history.plant, period, source)
        running = {name: each for name, each in periods.items() if each.end > history.now}
        notices = [
            f"{name} {each.name} runs until {each.last_day}; close it after that"
            for name, each in running.items()
        ]
        if len(running) == len(periods):
            raise InputError(*notices)
        for notice in notices:
            typer.echo(notice, err=True)
        closed = [
            revisions.close(history, name, each, who(by))
            for name, each in periods.items()
            if name not in running
        ]

    if as_json:
        print_json(each.revision.to_json() | {"new": each.is_new} for each in closed)
        return
    for revision, is_new, _ in closed:
        outcome = "is stored, and queued for upstream" if is_new else "stands: nothing has changed"
        say(headline(revision.balance), f"  Revision {revision.revision} {outcome}.")
        if is_new and revision.changes:
            show([differences_table("What changed", revision.changes, history.plant.site.units)])


def show_balance(plant: Plant, result: Balance, explain: bool) -> None:
    say(headline(result), style="bold")
    say(*findings(result, plant.site.units), "")
    show(summary_tables(result, plant.site.units))
    if explain:
        show(working_tables(result, plant.site.units, plant.zone))


def _show_closed(history: History, result: Balance) -> None:
    standing = revisions.latest_revision(history.store, result.source, result.period)
    if standing is None or standing.balance.end != result.end:
        return
    if changes := differences(standing.balance, result):
        title = f"It differs from revision {standing.revision}; `pressledger close` would restate that"
        show([differences_table(title, changes, history.plant.site.units)])
    else:
        say(f"Closed as revision {standing.revision}.", "")


def _test_periods(plant: Plant, first_day: str, days: int, sources: list[str] | None) -> dict[str, Period]:
    """60.433(a)(1). The other rules are kept in months, and have no such test."""
    names = sources or [name for name, source in plant.sources.items() if source.rule == "qq"]
    if not names or any(plant.sources[name].rule != "qq" for name in names):
        raise InputError("--days: only a qq source is tested over any dates; name one with --source")
    return dict.fromkeys(names, Period(parse_period(first_day), plant.zone, days))


def _flat(result: Balance) -> dict[str, Any]:
    flags = "; ".join(dict.fromkeys(f"{flag.code} {flag.subject}" for flag in result.flags))
    return result.to_json() | result.figures | {"flags": flags}
