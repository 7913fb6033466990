"""`pressledger backup`, `restore` and `prune`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pressledger.service.cli.common import By, clock_of, plant_of, who
from pressledger.service.errors import InputError, PressledgerError
from pressledger.service.store import Store, backups, retention
from pressledger.service.times import parse_time, wall


def backup(
    ctx: typer.Context,
    to: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Default: the [backup] folder, or else backups/ in the store."),
    ] = None,
) -> None:
    """Make a verified copy of the record, as one file. Logging goes on meanwhile."""
    plant = plant_of(ctx)
    with Store.open(plant.store.path, clock_of(ctx)) as store:
        path, verdict = backups.make_backup(plant, store, to)
    print(f"Backed up and verified: {path} ({path.stat().st_size:,} bytes)")
    print(f"Head: {verdict.head.seq}:{verdict.head.digest}")


def restore(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(help="A file that `backup` made.")],
    replace: Annotated[bool, typer.Option("--replace", help="Set aside the record that is there.")] = False,
    by: By = None,
) -> None:
    """Bring back the record from a backup, which is verified first. Stop the daemon before this."""
    plant = plant_of(ctx)
    verdict, aside = backups.restore(file, plant.store.path, clock_of(ctx), replace=replace, by=who(by))
    print(f"Restored {plant.store.path} from {file}, at head {verdict.head.seq}:{verdict.head.digest}")
    if aside:
        print(f"The record that was there is in {aside}. What was logged since the backup is only there.")


def prune(
    ctx: typer.Context,
    before: Annotated[str, typer.Option(metavar="T", help="Delete the whole UTC days before this.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False,
    by: By = None,
) -> None:
    """Delete readings that are past their retention. Entries and closed balances always stay."""
    plant, name = plant_of(ctx), who(by)
    with Store.open(plant.store.path, clock_of(ctx)) as store:
        plan = retention.plan_pruning(plant, store, parse_time(before, plant.zone, "--before"))
        what = f"{plan.readings:,} readings from before {wall(plan.before, plant.zone)}"
        if not plan.readings:
            print(f"There are no readings from before {wall(plan.before, plant.zone)}.")
            return
        if not yes:
            _confirm(f"Delete {what} for ever? A permit may ask for more than {plan.years} years. [y/N] ")
        retention.prune(plant, store, plan.before, by=name)
    print(f"Deleted {what}. New readings will use the space.")


def _confirm(question: str) -> None:
    print(question, end="", flush=True)
    if not (answer := sys.stdin.readline()):
        raise InputError("nothing was deleted, as nobody answered; give --yes to prune without being asked")
    if answer.strip().lower() not in ("y", "yes"):
        raise PressledgerError("Nothing was deleted.")
