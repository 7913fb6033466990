"""What the commands that read the record share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, TypeAlias

import typer

from pressledger.service.cli.common import clock_of, console, plant_of, print_table, table
from pressledger.service.compliance.entering import known
from pressledger.service.compliance.history import History
from pressledger.service.errors import InputError
from pressledger.service.plant.model import Plant
from pressledger.service.rules.periods import Period, parse_period
from pressledger.service.store import Store
from pressledger.service.views.tables import Table
from pressledger.service.wording import printable

PeriodArgument: TypeAlias = Annotated[
    str, typer.Argument(metavar="PERIOD", help="2025-11, or a date inside the period.")
]
Sources: TypeAlias = Annotated[
    list[str] | None, typer.Option("--source", metavar="ID", help="Default: every source.")
]


@contextmanager
def history_of(ctx: typer.Context) -> Iterator[History]:
    plant, clock = plant_of(ctx), clock_of(ctx)
    with Store.open(plant.store.path, clock) as store:
        yield History(plant, store, clock.now())


def periods_of(plant: Plant, period: str, sources: list[str] | None) -> dict[str, Period]:
    """Each source that was asked for, with its own period."""
    day = parse_period(period)
    if not plant.sources:
        raise InputError(
            "the configuration has no source; add a [sources.NAME] table with its rule and presses"
        )
    return {
        known("source", name, plant.sources): Period.of(plant, name, day) for name in sources or plant.sources
    }


def show(tables: Iterable[Table]) -> None:
    for each in tables:
        print_table(table(each.headers, each.rows, each.title))
        if each.note:
            console().print(f" {each.note}\n")


def say(*lines: str, style: str = "") -> None:
    for line in lines:
        console().print(printable(line), style=style)
