"""`enter`: what only a person can tell the record. Each entry keeps who, when and why."""

import datetime as dt
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from pressledger.service.cli.common import By, From, Json, To, print_json, time_range, who
from pressledger.service.cli.ledger import PeriodArgument, history_of, periods_of, say
from pressledger.service.compliance import entering
from pressledger.service.compliance.history import History
from pressledger.service.errors import no_such
from pressledger.service.imports.usage import parse_usage
from pressledger.service.rules.entries import DowntimeCause, Event, ExcessCause, Fact, Plan
from pressledger.service.times import local, parse_time
from pressledger.service.views.entries import entry_json, in_words

app = typer.Typer(no_args_is_help=True, help="Tell the record something. Each entry keeps who, when and why.")

Why = Annotated[str, typer.Option(metavar="TEXT", help="The reason, for the record.")]
At = Annotated[str, typer.Option(metavar="T", help="An ISO time.")]


def _text(meaning: str) -> Any:
    return typer.Option(metavar="TEXT", help=meaning)


Day = Annotated[str | None, typer.Option("--date", metavar="DATE", help="Default: today.")]
Failed = Annotated[bool, typer.Option("--failed", help="It did not pass, so it stays due.")]


def _values(meaning: str) -> Any:
    return typer.Option(metavar="VALUE", help=meaning)


def _day(history: History, text: str | None) -> dt.date:
    zone = history.plant.zone
    return local(parse_time(text, zone, "--date") if text else history.now, zone).date()


def record(history: History, facts: Sequence[Fact], by: str | None, why: str, as_json: bool) -> None:
    zone = history.plant.zone
    entries = entering.enter(history, facts, who(by), why)
    if as_json:
        print_json(entry_json(entry, zone, ()) for entry in entries)
    else:
        say(
            *(
                f"Entry {entry.id}, {entry.fact.kind}: {in_words(entry.fact, history.plant)}"
                for entry in entries
            )
        )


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


@app.command()
def calibration(
    ctx: typer.Context,
    point: str,
    reference: Annotated[list[float], _values("The standard's value, in the point's unit. Can be repeated.")],
    found: Annotated[list[float], _values("What the instrument showed, once for each reference.")],
    why: Annotated[str, _text("Who calibrated it, against what standard.")],
    left: Annotated[list[float] | None, _values("What it showed afterwards. Default: as found.")] = None,
    replaced: Annotated[bool, typer.Option("--replaced", help="--left is a new instrument's.")] = False,
    date: Day = None,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Record a calibration, which is judged against the rule's accuracy."""
    with history_of(ctx) as history:
        day = _day(history, date)
        check = entering.calibration(history, point, day, reference, found, left or (), replaced=replaced)
        record(history, [check], by, why, as_json)


@app.command()
def inspection(
    ctx: typer.Context,
    press: str,
    why: Annotated[str, _text("What was seen, such as the seal's number.")],
    station: Annotated[str | None, _text("Only this one. Default: every bypass on the press.")] = None,
    failed: Failed = False,
    date: Day = None,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Record the monthly inspection of a bypass's car-seal, monitor or automatic shutdown."""
    with history_of(ctx) as history:
        looks = entering.inspection(history, press, _day(history, date), station=station, passed=not failed)
        record(history, looks, by, why, as_json)


@app.command()
def audit(
    ctx: typer.Context,
    control: str,
    why: Annotated[str, _text("The kind of audit, and its results.")],
    failed: Failed = False,
    date: Day = None,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Record the quarterly audit of a control's emission monitors."""
    with history_of(ctx) as history:
        result = entering.audit(history, control, _day(history, date), passed=not failed)
        record(history, [result], by, why, as_json)


@app.command()
def malfunction(
    ctx: typer.Context,
    subject: Annotated[str, typer.Argument(help="The press, control or point.")],
    start: From,
    end: To,
    its_type: Annotated[str, typer.Option("--type", metavar="TEXT", help='Such as "burner flame-out".')],
    why: Annotated[str, _text("What happened, and its cause if that is known.")],
    action: Annotated[str, _text("What was done to limit emissions and to correct it.")],
    event: Annotated[
        Event, typer.Option(help="The last two: where one caused an excursion.")
    ] = "malfunction",
    plan: Annotated[Plan | None, typer.Option(help="Whether the actions kept to the plant's plan.")] = None,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Record a malfunction, a start-up or a shutdown."""
    with history_of(ctx) as history:
        span = time_range(history.plant, start, end)
        fact = entering.malfunction(history, subject, *span, its_type, action=action, event=event, plan=plan)
        record(history, [fact], by, why, as_json)


@app.command()
def change(
    ctx: typer.Context,
    why: Annotated[str, _text("The change, as the semiannual report should describe it.")],
    source: Annotated[str | None, typer.Option(metavar="ID", help="Default: every source.")] = None,
    date: Day = None,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Record a change in monitors, processes or controls."""
    with history_of(ctx) as history:
        record(history, [entering.change(history, _day(history, date), source)], by, why, as_json)


@app.command()
def sent(
    ctx: typer.Context,
    report: Annotated[str, typer.Argument(help="Its kind, as for `pressledger report`.")],
    period: Annotated[str, typer.Argument(help="Such as 2025-H2 or 2025-Q4.")],
    source: Annotated[str, typer.Option(metavar="ID")],
    why: Annotated[str, _text("To whom and how, such as a receipt's number.")],
    date: Day = None,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Record that a report went to the agency, so that it is no longer due."""
    with history_of(ctx) as history:
        fact = entering.sent(history, report, source, period, _day(history, date))
        record(history, [fact], by, why, as_json)
