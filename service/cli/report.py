"""`report`."""

from pathlib import Path
from typing import Annotated

import typer

from pressledger.service.cli.common import Json, print_json
from pressledger.service.cli.ledger import history_of, say
from pressledger.service.compliance.entering import known
from pressledger.service.errors import InputError
from pressledger.service.reports.files import refuse_existing, write_whole
from pressledger.service.reports.issuing import FORMS, KINDS, render, report_of

_SHOWN = 10  # of what is missing; the report itself lists it all


def report(
    ctx: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"{', '.join(KINDS)}.")],
    period: Annotated[
        str, typer.Argument(metavar="PERIOD", help="2025-11, 2025-Q4, 2025-H2 or a date, by the kind.")
    ],
    sources: Annotated[
        list[str] | None,
        typer.Option("--source", metavar="ID", help="Default: every source that has this report."),
    ] = None,
    forms: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="FORMAT", help="pdf (the default), xlsx or json. Can be repeated."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the files go.")] = Path(),
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite files of the same names.")] = False,
    as_json: Json = False,
) -> None:
    """Write a report for each source, and say what it still lacks. With --json, print it instead."""
    its_kind = KINDS[known("report", kind, KINDS)]
    chosen = [known("format", form, FORMS) for form in dict.fromkeys(forms or ["pdf"])]
    if as_json and forms:
        raise InputError("--json and --format: choose one; the first prints, the second writes files")
    if out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file; name a folder, and the reports are named inside it")
    with history_of(ctx) as history:
        plant = history.plant
        if not (names := sources or its_kind.sources(plant)):
            raise InputError(f"no source of this plant has a {kind} report; see docs/reports.md for which do")
        reports = [report_of(history, kind, period, name) for name in dict.fromkeys(names)]
    if as_json:
        print_json(each.to_json() for each in reports)
        return

    files = [[render(each, plant, form) for form in chosen] for each in reports]
    if not replace:
        refuse_existing([out / name for its in files for name, _ in its])
    out.mkdir(parents=True, exist_ok=True)
    for each, its in zip(reports, files, strict=True):
        for name, content in its:
            write_whole(out / name, content)
            print(f"Wrote {out / name}")
        say("  A draft. Still missing:" if each.draft else "  Ready to sign.")
        say(*(f"  - {gap.message}" for gap in each.missing[:_SHOWN]))
        if len(each.missing) > _SHOWN:
            say(f"  - {len(each.missing) - _SHOWN:,} more, which the report lists.")
        say(*(f"  Notice: {notice.message}" for notice in each.notices[:_SHOWN]))
