"""`alarms`."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, TypeAlias, get_args

import typer

from pressledger.service.alarms import desk
from pressledger.service.alarms.delivery import Notice, deliver
from pressledger.service.alarms.lines import detail
from pressledger.service.alarms.states import Alarm, AlarmChange
from pressledger.service.cli.common import By, Csv, Json, config_path, print_data, print_json, time_range, who
from pressledger.service.cli.ledger import history_of, say, show
from pressledger.service.compliance.history import History
from pressledger.service.errors import InputError, PressledgerError, no_such
from pressledger.service.overview.tables import NOT_RUNNING, alarms_table
from pressledger.service.plant.alarms import Kind, Priority
from pressledger.service.plant.fields import millis
from pressledger.service.plant.load import load_plant
from pressledger.service.plant.units import Quantity, same_kind
from pressledger.service.store.lock import daemon_running
from pressledger.service.times import DAY, LATEST, parse_time, wall
from pressledger.service.views.tables import Table, when

app = typer.Typer(help="List, acknowledge and shelve alarms. With no command, it lists the current ones.")

Kinds: TypeAlias = Annotated[list[str] | None, typer.Option("--kind", metavar="KIND", help="Only this kind.")]
Priorities: TypeAlias = Annotated[
    list[str] | None, typer.Option("--priority", metavar="P", help="Only low, medium or high.")
]
Subjects: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--subject", metavar="ID", help="Only this press, control, point or device."),
]
Key: TypeAlias = Annotated[str, typer.Argument(metavar="ALARM", help="Its name, or enough of the beginning.")]


@app.callback(invoke_without_command=True)
def current(
    ctx: typer.Context,
    kinds: Kinds = None,
    priorities: Priorities = None,
    subjects: Subjects = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    if ctx.invoked_subcommand:
        if kinds or priorities or subjects or as_json or as_csv:
            raise InputError(f"put the options after `{ctx.invoked_subcommand}`")
        return
    wanted = _filters(kinds, priorities, subjects)
    with history_of(ctx) as history:
        alarms = [each for each in desk.current(history.store, history.now) if desk.selected(each, *wanted)]
        if not daemon_running(history.store.folder):
            typer.echo(NOT_RUNNING, err=True)
    rows = (
        each.to_json() | ({"escalated_to": " ".join(each.escalated_to)} if as_csv else {}) for each in alarms
    )
    if print_data(rows, [*Alarm.model_fields, *Alarm.model_computed_fields], as_json, as_csv):
        return
    if alarms:
        show([alarms_table(alarms, history.plant.zone)])
    else:
        say("No such alarm stands." if any(wanted) else "No alarm stands.")


@app.command()
def history(
    ctx: typer.Context,
    start: Annotated[str | None, typer.Option("--from", metavar="T", help="Default: a week ago.")] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="T", help="Exclusive. Default: now.")] = None,
    kinds: Kinds = None,
    priorities: Priorities = None,
    subjects: Subjects = None,
    as_json: Json = False,
    as_csv: Csv = False,
) -> None:
    """List every change of an alarm, with who and when."""
    of_kinds, of_priorities, of_subjects = _filters(kinds, priorities, subjects)
    with history_of(ctx) as record:
        zone = record.plant.zone
        if start and end:
            first, last = time_range(record.plant, start, end)
        else:
            last = parse_time(end, zone, "--to") if end else LATEST
            first = parse_time(start, zone, "--from") if start else min(last, record.now) - 7 * DAY
        changes = desk.changes(
            record.store, first, last, kinds=of_kinds, priorities=of_priorities, subjects=of_subjects
        )
    if print_data((each.to_json() for each in changes), list(AlarmChange.model_fields), as_json, as_csv):
        return
    rows = [(when(c.time, zone, seconds=True), c.alarm, c.priority, c.change, detail(c)) for c in changes]
    if rows:
        show([Table("", ("Time", "Alarm", "Priority", "Change", ""), rows)])
    else:
        say("No alarm changed in that time.")


@app.command()
def acknowledge(
    ctx: typer.Context,
    keys: Annotated[
        list[str] | None, typer.Argument(metavar="ALARM...", help="Names, or enough of their beginnings.")
    ] = None,
    every: Annotated[bool, typer.Option("--all", help="Every one that is unacknowledged.")] = False,
    by: By = None,
    as_json: Json = False,
) -> None:
    """Say that you have seen an alarm."""
    if bool(keys) == every:
        raise InputError("name the alarms to acknowledge, or give --all")
    with history_of(ctx) as record, record.store.writing():
        alarms = desk.current(record.store, record.now)
        waiting = (each.key for each in alarms if each.state in ("unacknowledged", "cleared"))
        chosen = dict.fromkeys(waiting if every else (_named(key, alarms) for key in keys or ()))
        done = [desk.acknowledge(record.plant, record.store, key, who(by), record.now) for key in chosen]
    lines = [f"{each.key} is acknowledged by {each.acknowledged_by}." for each in done]
    _tell(done, lines or ["No alarm is unacknowledged."], as_json)


@app.command()
def shelve(
    ctx: typer.Context,
    key: Key,
    length: Annotated[str, typer.Option("--for", metavar="TIME", help="How long: 30min, 2h.")],
    why: Annotated[str, typer.Option(metavar="TEXT", help="The reason, for the record.")],
    by: By = None,
    as_json: Json = False,
) -> None:
    """Silence an alarm for a time. It is still recorded."""
    with history_of(ctx) as record:
        until = record.now + _millis(length)
        alarm = desk.shelve(
            record.plant, record.store, _current(record, key), who(by), record.now, until, why
        )
    _tell([alarm], [f"{alarm.key} is shelved until {wall(until, record.plant.zone)}."], as_json)


@app.command()
def unshelve(ctx: typer.Context, key: Key, by: By = None, as_json: Json = False) -> None:
    """End a shelf early."""
    with history_of(ctx) as record:
        alarm = desk.unshelve(record.plant, record.store, _current(record, key), who(by), record.now)
    _tell([alarm], [f"{alarm.key} is no longer shelved."], as_json)


@app.command()
def test(
    ctx: typer.Context,
    names: Annotated[list[str] | None, typer.Argument(metavar="RECIPIENT...", help="Default: all.")] = None,
) -> None:
    """Send a test notice to the recipients under [alarms.notices]."""
    plant = load_plant(config_path(ctx), secrets=True)
    recipients = plant.alarms.notices
    if unknown := [name for name in names or () if name not in recipients]:
        raise InputError(*(no_such("recipient", name, recipients) for name in unknown))
    if not recipients:
        raise InputError("nobody is told of alarms; add an [alarms.notices.NAME] table with its url")
    faults = []
    for name in names or recipients:
        notice = Notice(f"{plant.site.name}: a test", "Notices of alarms reach you. Nothing is wrong.", None)
        if reason := asyncio.run(deliver(recipients[name].url.get_secret_value(), notice)):
            faults.append(f"alarms.notices.{name}: {reason}")
        else:
            say(f"Sent to {name}.")
    if faults:
        raise PressledgerError("\n".join(faults))


def _filters(
    kinds: list[str] | None, priorities: list[str] | None, subjects: list[str] | None
) -> tuple[list[str], list[str], list[str]]:
    for what, given, known in (("kind", kinds, get_args(Kind)), ("priority", priorities, get_args(Priority))):
        if unknown := [name for name in given or () if name not in known]:
            raise InputError(f"--{what}: {no_such(what, unknown[0][:200], known)}")
    return kinds or [], priorities or [], subjects or []


def _current(record: History, key: str) -> str:
    return _named(key, desk.current(record.store, record.now))


def _named(key: str, alarms: Sequence[Alarm]) -> str:
    keys = [alarm.key for alarm in alarms]
    fitting = [key] if key in keys else [each for each in keys if each.startswith(f"{key}/")]
    if len(fitting) > 1:
        raise InputError(f"{key!r} could be {' or '.join(fitting)}; give more of the name")
    if not fitting:
        raise InputError(no_such("current alarm", key[:200], keys))
    return fitting[0]


def _millis(length: str) -> int:
    with suppress(ValueError, OverflowError):
        if same_kind((quantity := Quantity.parse(length)).unit, "s"):
            return millis(quantity)
    raise InputError(f"--for: {length[:200]!r} is not a length of time; write 30min or 2h")


def _tell(alarms: Sequence[Alarm], lines: Sequence[str], as_json: bool) -> None:
    if as_json:
        print_json(alarm.to_json() for alarm in alarms)
    else:
        say(*lines)
