"""`status` and `watch`. Both read the record, so they need neither the page nor the daemon."""

import datetime as dt
import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

import typer
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Column
from rich.table import Table as Grid
from rich.text import Text

from pressledger.service.alarms.states import Alarm
from pressledger.service.cli.common import Json, clock_of, console, plant_of, print_table, table
from pressledger.service.cli.ledger import history_of
from pressledger.service.errors import InputError, PressledgerError
from pressledger.service.overview import tables
from pressledger.service.overview.build import Onlooker, overview
from pressledger.service.overview.model import Overview
from pressledger.service.store import Store
from pressledger.service.views.tables import Table, when
from pressledger.service.wording import printable

_REFRESH = 1.0  # seconds
_REOPEN_EVERY = 60  # refreshes; the configuration may have been edited, or the database replaced
_ABNORMAL = r"\b(EXCURSION|BREAKS IN.*|OPEN|DOWN|UNKNOWN|NOT CONNECTED)\b"
_LOUD = {"high": "bold white on red", "medium": "bold black on yellow", "low": "bold reverse"}


def status(ctx: typer.Context, as_json: Json = False) -> None:
    """Show alarms, averages and their margins, presses, devices, latest values and the outbox."""
    with history_of(ctx) as history:
        seen, zone = overview(history.plant, history.store, history.now), history.plant.zone
    if as_json:
        print(json.dumps(seen.to_json(), allow_nan=False))
        return
    out = console()
    out.print(Group(*_heading(seen, zone)), end="\n\n")
    for each in (
        tables.alarms_table(seen.alarms, zone),
        tables.monitors_table(seen.monitors),
        tables.presses_table(seen.presses),
        tables.months_table(seen),
        tables.devices_table(seen.devices, zone),
        tables.points_table(seen.points, zone),
    ):
        if each.rows:
            print_table(_drawn(each))
    out.print(_marked(tables.uplink_line(seen.uplink, zone)))


def watch(ctx: typer.Context) -> None:
    """Show the plant live, until Ctrl-C. It works over ssh."""
    if not sys.stdout.isatty():
        raise InputError("`watch` needs a terminal; use `pressledger status`, or `ssh -t`")
    plant_of(ctx)  # a bad configuration is told plainly, before the screen is taken
    with suppress(KeyboardInterrupt), Live(console=console(), screen=True, auto_refresh=False) as screen:
        while True:
            try:
                for picture in _pictures(ctx, screen.console):
                    screen.update(picture, refresh=True)
                    time.sleep(_REFRESH)
            except PressledgerError as error:
                lost = Text(f" NOTHING CAN BE SHOWN \n{printable(str(error))}", _LOUD["high"])
                screen.update(lost, refresh=True)
                time.sleep(_REFRESH)


def _pictures(ctx: typer.Context, out: Console) -> Iterator[RenderableType]:
    plant, clock = plant_of(ctx), clock_of(ctx)
    with Store.open(plant.store.path, clock) as store:
        onlooker = Onlooker(plant, store)
        for _ in range(_REOPEN_EVERY):
            yield picture(onlooker.overview(clock.now()), plant.zone, out)


def picture(seen: Overview, zone: dt.tzinfo, out: Console) -> RenderableType:
    """One screen. Alarms take the room that the rest leaves, and at least half of it."""
    heading = Group(*_heading(seen, zone))
    lines = (
        tables.presses_line(seen.presses),
        tables.devices_line(seen.devices),
        tables.uplink_line(seen.uplink, zone),
        *(f"{month.source}: {month.summary}" for month in seen.months),
    )
    monitors = ("", _drawn(tables.monitors_table(seen.monitors), tight=True)) if seen.monitors else ()
    rest = Group(*monitors, "", *(_marked(line) for line in lines if line))

    def height(part: RenderableType) -> int:
        return len(out.render_lines(part, out.options.update(height=None)))

    room = max(out.height - height(heading) - height(rest), out.height // 2)
    choices = (_alarms(seen.alarms, shown, in_full, zone) for shown, in_full in _layouts(seen.alarms, room))
    return Group(heading, next((each for each in choices if height(each) <= room), ""), rest)


def _layouts(alarms: Sequence[Alarm], room: int) -> Iterator[tuple[int, int]]:
    """How many alarms are shown and how many of those in full, best first. Active ones are cut last."""
    every = min(len(alarms), room)
    active = min(sum(alarm.state.endswith("acknowledged") for alarm in alarms), every)
    yield from ((every, in_full) for in_full in range(every, active, -1))
    yield from ((shown, active) for shown in range(every, active, -1))
    yield from ((active, in_full) for in_full in range(active, 0, -1))
    yield from ((shown, 0) for shown in range(active, -1, -1))


def _heading(seen: Overview, zone: dt.tzinfo) -> Iterator[Text]:
    active = sum(alarm.active and alarm.state != "shelved" for alarm in seen.alarms)
    count = {0: "no active alarm", 1: "1 active alarm"}.get(active, f"{active} active alarms")
    yield Text(printable(f"{seen.name}, {when(seen.time, zone, seconds=True)}: {count}"), "bold")
    yield from (Text(printable(problem), _LOUD["high"]) for problem in seen.problems)


def _alarms(alarms: Sequence[Alarm], shown: int, in_full: int, zone: dt.tzinfo) -> RenderableType:
    grid = Grid.grid(Column(no_wrap=True), Column(no_wrap=True), Column(ratio=1), padding=(0, 1), expand=True)
    for n, alarm in enumerate(alarms[:shown]):
        new = alarm.state == "unacknowledged"
        state = {"unacknowledged": "NEW", "acknowledged": "seen"}.get(alarm.state, alarm.state)
        words = Text(printable(f"{alarm.message} {alarm.action}" if new else alarm.message))
        words.no_wrap, words.style = n >= in_full, "" if alarm.state.endswith("acknowledged") else "dim"
        label = Text(f"{alarm.priority.upper():6} {state}", _LOUD[alarm.priority] if new else "")
        grid.add_row(label, Text(when(alarm.raised, zone)[5:16]), words)
    more = [Text(f"and {len(alarms) - shown} more; see `pressledger alarms`")] * (len(alarms) > shown)
    return Group("", grid, *more) if alarms else Group()


def _drawn(each: Table, tight: bool = False) -> RenderableType:
    drawn = table(each.headers, (), None if tight else each.title)
    for row in each.rows:
        drawn.add_row(*map(_marked, row))
    for column in drawn.columns:
        column.no_wrap = column.justify == "right" or column.header == Text("State")
    if tight:
        drawn.box, drawn.padding = None, (0, 1, 0, 0)
    return Group(drawn, Text(each.note if tight else f" {each.note}\n")) if each.note else drawn


def _marked(words: str) -> Text:
    text = Text(printable(words))
    text.highlight_regex(_ABNORMAL, "bold red")
    return text
