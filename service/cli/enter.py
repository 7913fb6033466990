"""`enter`: what only a person can tell the record. Each entry keeps who, when and why."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from pressledger.service.cli.common import By, From, Json, To, print_json, time_range, who
from pressledger.service.cli.ledger import PeriodArgument, history_of, periods_of, say
from pressledger.service.compliance import entering
from pressledger.service.compliance.history import History
from pressledger.service.errors import no_such
from pressledger.service.imports.usage import parse_usage
from pressledger.service.rules.entries import DowntimeCause, ExcessCause, Fact
from pressledger.service.times import local, parse_time
from pressledger.service.views.entries import entry_json, in_words

app = typer.Typer(no_args_is_help=True, help="Tell the record something. Each entry keeps who, when and why.")

Why = Annotated[str, typer.Option(metavar="TEXT", help="The reason, for the record.")]
At = Annotated[str, typer.Option(metavar="T", help="An ISO time.")]


def _text(meaning: str) -> Any:
    return typer.Option(metavar="TEXT", help=meaning)


def record(history: History, facts: Sequence[Fact], by: str | None, why: str, as_json: bool) -> None:
    zone = history.plant.zone
    entries = entering.enter(history, facts, who(by), why)
    if as_json:
        print_json(entry_json(entry, zone, ()) for entry in entries)
    else:
        say(*(f"Entry {entry.id}, {entry.fact.kind}: {in_words(entry.fact, zone)}" for entry in entries))


@app.command()
def usage(
    ctx: typer.Context,
    material: str,
    use: Annotated[str, typer.Argument(help="coating, dilution, cleaning, waste, recovered or other.")],
    amount: Annotated[str, typer.Argument(help='With its unit, such as "55 gal".')],
    why: Why,
    date: Annotated[str | None, _text("Default: today.")] = None,
    press: Annotated[str | None, _text("The press that used it.")] = None,
    station: Annotated[str | None, _text("The station of that press.")] = None,
    control: Annotated[str | None, _text("The system that recovered it.")] = None,
    added_to: Annotated[str | None, _text("The coating that it thinned.")] = None,
    temperature: Annotated[str | None, _text('Of a volume, such as "72 degF".')] = None,
    mode: Annotated[str | None, _text("controlled or bypass.")] = None,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Add one movement of a material."""
    with history_of(ctx) as history:
        cells = {
            "date": date or local(history.now, history.plant.zone).date().isoformat(),
            "material": material,
            "use": use,
            "amount": amount,
            "press": press,
            "station": station,
            "control": control,
            "added_to": added_to,
            "temperature": temperature,
            "mode": mode,
        }
        row = parse_usage(cells, history.plant, history.now)
        record(history, [row], by, why, as_json)
        if history.catalogue.on(row.date, row.material) is None:
            missing = no_such("material", row.material, history.catalogue.names)
            typer.echo(f"Its balance is incomplete until the material is imported: {missing}", err=True)


@app.command()
def void(
    ctx: typer.Context,
    entry: Annotated[int, typer.Argument(min=1, max=2**62, help="Its number, from `pressledger entries`.")],
    why: Why,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Withdraw a wrong entry. It stays in the record, and no longer counts."""
    with history_of(ctx) as history:
        record(history, [entering.void(history, entry)], by, why, as_json)


@app.command("meter-change")
def meter_change(
    ctx: typer.Context,
    point: str,
    at: At,
    old: Annotated[float, typer.Option(help="What it showed last, in the point's unit.")],
    new: Annotated[float, typer.Option(help="What it went on from.")],
    why: Why,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Record that a meter was replaced or reset."""
    with history_of(ctx) as history:
        change = entering.meter_change(history, point, parse_time(at, history.plant.zone, "--at"), old, new)
        record(history, [change], by, why, as_json)


@app.command()
def accept(
    ctx: typer.Context,
    period: PeriodArgument,
    source: Annotated[str, typer.Option(metavar="ID")],
    flag: Annotated[list[str], typer.Option(metavar="CODE", help="Such as recovered_exceeds_used.")],
    why: Why,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Stand behind a balance in spite of a flag, which then no longer makes it incomplete."""
    with history_of(ctx) as history:
        its_period = periods_of(history.plant, period, [source])[source]
        record(history, entering.acceptances(history, source, its_period, flag), by, why, as_json)


@app.command()
def downtime(
    ctx: typer.Context,
    point: str,
    start: From,
    end: To,
    why: Why,
    cause: Annotated[
        DowntimeCause, typer.Option(help="The first two also take its readings out of the averages.")
    ] = "calibration",
    by: By = None,
    as_json: Json = False,
) -> None:
    """Mark a monitor's calibration or maintenance, or say why it was out."""
    with history_of(ctx) as history:
        mark = entering.downtime(history, point, *time_range(history.plant, start, end), cause)
        record(history, [mark], by, why, as_json)


@app.command()
def stop(
    ctx: typer.Context, press: str, start: From, end: To, why: Why, by: By = None, as_json: Json = False
) -> None:
    """Say that a press was stopped while its running point was unknown."""
    with history_of(ctx) as history:
        record(
            history, [entering.stop(history, press, *time_range(history.plant, start, end))], by, why, as_json
        )


@app.command()
def cause(
    ctx: typer.Context,
    subject: Annotated[str, typer.Argument(help="The control, press or permit limit.")],
    at: Annotated[str, typer.Option(metavar="T", help="Any time inside the excursion.")],
    cause: Annotated[ExcessCause, typer.Option(help="The line of the summary report that it goes on.")],
    why: Annotated[str, _text("What happened.")],
    action: Annotated[str, _text("What was done about it.")] = "",
    excused: Annotated[bool, typer.Option("--excused", help="It is excused under 63.828(b).")] = False,
    parameter: Annotated[str | None, _text("Only this one: temperature, rise or capture.")] = None,
    point: Annotated[str | None, _text("Only that of this point.")] = None,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Give an excursion its cause, or its excuse."""
    with history_of(ctx) as history:
        when = parse_time(at, history.plant.zone, "--at")
        causes = entering.causes(
            history, subject, when, cause, action=action, excused=excused, parameter=parameter, point=point
        )
        record(history, causes, by, why, as_json)
