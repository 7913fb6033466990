"""`export`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from pressledger.service.cli.common import From, To, console, time_range
from pressledger.service.cli.ledger import history_of
from pressledger.service.reports import export as exporting
from pressledger.service.reports.export.folder import MANIFEST
from pressledger.service.times import local


def export(
    ctx: typer.Context,
    start: From,
    end: To,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="A new folder. Default: SITE-FROM-TO.")
    ] = None,
    points: Annotated[
        list[str] | None,
        typer.Option("--point", metavar="ID", help="Only this one's readings. Can be repeated."),
    ] = None,
) -> None:
    """Write a date range as CSV files, with its reports and a manifest of hashes."""
    terminal = console()
    with (
        history_of(ctx) as history,
        terminal.status("Exporting") if terminal.is_terminal else nullcontext() as status,
    ):
        plant = history.plant
        first, last = time_range(plant, start, end)
        out = out or Path(
            "-".join((plant.site.id, *(str(local(at, plant.zone).date()) for at in (first, last))))
        )
        tell = (lambda step: status.update(f"Writing {step}")) if status else (lambda step: None)
        count = exporting.export(history, first, last, out, points or (), tell)
    print(f"Wrote {count:,} files to {out}. README.txt explains them, and {MANIFEST} has their hashes.")
