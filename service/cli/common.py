"""What the commands share: finding the plant, the usual flags, and printing."""

import csv
import getpass
import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer
from rich import box
from rich.console import Console, RenderableType
from rich.table import Column, Table
from rich.text import Text

from pressledger.service.clock import Clock
from pressledger.service.errors import InputError
from pressledger.service.plant.load import load_plant
from pressledger.service.plant.model import Plant
from pressledger.service.times import Millis, parse_time
from pressledger.service.wording import csv_cell, printable

Json: TypeAlias = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Csv: TypeAlias = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
From: TypeAlias = Annotated[str, typer.Option("--from", metavar="T", help="An ISO date or time.")]
To: TypeAlias = Annotated[str, typer.Option("--to", metavar="T", help="An ISO date or time; exclusive.")]
By: TypeAlias = Annotated[str | None, typer.Option(metavar="NAME", help="Who says so. Default: your login.")]

_USUAL_PLACES = (Path("plant.toml"), Path("/etc/pressledger/plant.toml"))


def config_path(ctx: typer.Context) -> Path:
    if named := ctx.obj["config"] or os.environ.get("PRESSLEDGER_CONFIG"):
        return Path(named)
    for path in _USUAL_PLACES:
        if path.exists():
            return path
    raise InputError("no plant.toml here or in /etc/pressledger; name one with -c, or run `pressledger init`")


def plant_of(ctx: typer.Context) -> Plant:
    return load_plant(config_path(ctx))


def clock_of(ctx: typer.Context) -> Clock:
    """The real clock, unless a test has put its own in the context."""
    clock: Clock = ctx.obj.get("clock") or Clock()
    return clock


def who(by: str | None) -> str:
    if by is not None and not by.strip():
        raise InputError("--by: give a person's name")
    return by.strip() if by else os.environ.get("SUDO_USER") or getpass.getuser()


def time_range(plant: Plant, start: str, end: str) -> tuple[Millis, Millis]:
    first, last = parse_time(start, plant.zone, "--from"), parse_time(end, plant.zone, "--to")
    if last <= first:
        raise InputError(f"--to: {end} is not after --from {start}; --to is exclusive")
    return first, last


def console() -> Console:
    """Users' text stays text: no markup. Into a pipe, lines are not folded."""
    return Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 200)


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> Table:
    """A header that ends in > is set right, for numbers."""
    columns = (
        Column(Text(header.rstrip(">")), justify="right" if header.endswith(">") else "left", overflow="fold")
        for header in headers
    )
    heading = Text(printable(title), style="bold") if title else None
    result = Table(*columns, title=heading, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows:
        result.add_row(*(Text(printable(cell)) for cell in row))
    return result


def print_table(drawn: RenderableType) -> None:
    """Without the spaces that pad each line, which would only be in the way in a file or a mail."""
    out = console()
    with out.capture() as capture:
        out.print(drawn)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def print_json(items: Iterable[Mapping[str, Any]]) -> None:
    """One list, an item a line, so that a long one streams."""
    separator = "[\n"
    for item in items:
        sys.stdout.write(separator + json.dumps(item, allow_nan=False))
        separator = ",\n"
    print("[]" if separator == "[\n" else "\n]")


def print_csv(columns: Sequence[str], items: Iterable[Mapping[str, Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([csv_cell(item.get(column)) for column in columns] for item in items)


def print_data(
    items: Iterable[Mapping[str, Any]], columns: Sequence[str], as_json: bool, as_csv: bool
) -> bool:
    """Prints for a program if one of the flags asks for that, and says whether it did."""
    if as_json and as_csv:
        raise InputError("--json and --csv: choose one")
    if as_json:
        print_json(items)
    elif as_csv:
        print_csv(columns, items)
    return as_json or as_csv
