"""`import` and `template`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from pressledger.service import imports
from pressledger.service.cli.common import By, Json, clock_of, plant_of, print_json, who
from pressledger.service.errors import InputError
from pressledger.service.imports.options import DateOrder, DecimalMark, Kind, Options, Summary
from pressledger.service.store import Store
from pressledger.service.wording import printable

KindOfFile: TypeAlias = Annotated[Kind, typer.Argument(metavar="materials|usage|readings")]


def import_file(
    ctx: typer.Context,
    kind: KindOfFile,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or xlsx file.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Usage: void imported rows that this sheet lacks.")
    ] = False,
    append: Annotated[
        bool, typer.Option("--append", help="Usage: keep imported rows that this sheet lacks.")
    ] = False,
    dates: Annotated[DateOrder | None, typer.Option(help="The order in a date like 01/02/2025.")] = None,
    decimal: Annotated[
        DecimalMark | None, typer.Option(help="The decimal mark in a number like 1,234.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="A code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    by: By = None,
    why: Annotated[str, typer.Option(metavar="TEXT", help="A reason to keep with materials or usage.")] = "",
    as_json: Json = False,
) -> None:
    """Add a file to the record: all rows or none. A file imported twice counts once."""
    if replace and append:
        raise InputError("--replace and --append: choose one")
    if (replace or append) and kind != "usage":
        raise InputError(f"--replace and --append are for usage; import {kind} without them")
    options = Options(
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        overlap="replace" if replace else "append" if append else None,
        dry_run=dry_run,
        why=why,
    )
    plant, clock = plant_of(ctx), clock_of(ctx)
    with Store.open(plant.store.path, clock) as store, _progress_bar(file.name) as progress:
        summary = imports.import_file(
            kind, file, plant, store, by=who(by), now=clock.now(), options=options, progress=progress
        )
    if as_json:
        print_json([asdict(summary)])
    else:
        _show(summary)


def template(kind: KindOfFile) -> None:
    """Print a CSV file to fill in. Its rows are examples."""
    sys.stdout.write(imports.template_of(kind))


def _show(summary: Summary) -> None:
    for warning in summary.warnings:
        print(f"{summary.file}: warning: {warning}", file=sys.stderr)
    if summary.dry_run:
        for change in summary.changes:
            print(printable(change))
    noun = "reading" if summary.kind == "readings" else "row"
    verb = "would be " if summary.dry_run else ""
    others = {f"{verb}voided": summary.voided, "on record already": summary.skipped}
    counts = [
        f"{summary.added:,} {noun}{'' if summary.added == 1 else 's'} {verb}added",
        *(f"{count:,} {what}" for what, count in others.items() if count),
    ]
    span = f" ({summary.first} to {summary.last})" if summary.first else ""
    print(f"{summary.file}{span}: {', '.join(counts)}.")


@contextmanager
def _progress_bar(name: str) -> Iterator[Callable[[float], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(printable(name)), total=1)
        yield lambda share: bar.update(task, completed=share)
