"""`pressledger [-c FILE] COMMAND`. A command's module is imported only when it is run, so --help is quick."""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from pressledger.service.errors import PressledgerError

# name: (module in this package : a function or a Typer, summary)
COMMANDS = {
    "demo": ("demo:demo", "Start a simulated plant and the real daemon."),
    "init": ("init:init", "Write a commented starter configuration."),
    "check": ("check:check", "Validate the configuration."),
    "run": ("run:run", "Run the daemon."),
    "status": ("status:status", "Show devices, latest values, averages and the outbox."),
    "watch": ("status:watch", "Show the plant live in the terminal."),
    "alarms": ("alarms:app", "List, acknowledge and shelve alarms."),
    "import": ("imports:import_file", "Add a file of materials, usage or readings to the record."),
    "template": ("imports:template", "Print a template of a file to import."),
    "enter": ("enter:app", "Record a usage row, a meter change, a cause and the like."),
    "entries": ("entries:entries", "List what has been entered or imported."),
    "readings": ("readings:readings", "List logged readings."),
    "excursions": ("excursions:excursions", "List excursions from the three-hour limits."),
    "balance": ("balance:balance", "Work out a period's balance from the record as it stands."),
    "close": ("balance:close", "Store a period's balance as a revision and queue it for upstream."),
    "revisions": ("revisions:revisions", "Show a period's closed revisions, and how they differ."),
    "performance-test": ("performance_test:performance_test", "Work out a performance test from its runs."),
    "report": ("report:report", "Write a report as PDF, xlsx or JSON."),
    "due": ("due:due", "List the checks, calibrations and reports that are due."),
    "export": ("export:export", "Write a date range as plain files for an inspector."),
    "verify": ("verify:verify", "Check the record against its hash chain."),
    "backup": ("backup:backup", "Make a verified copy of the record."),
    "restore": ("backup:restore", "Bring back the record from a backup."),
    "prune": ("backup:prune", "Delete readings that are past their retention."),
    "probe": ("probe:probe", "Look at a device's registers or nodes."),
    "certificate": ("certificate:app", "Make the OPC UA client's certificate, or trust a server's."),
    "users": ("users:app", "Say who may log in to the page."),
    "collect": ("collect:collect", "At head office: gather every site's results into a database."),
    "sites": ("collect:sites", "At head office: list each site's latest status and missing months."),
    "simulate": ("simulate:simulate", "Serve a simulated plant over Modbus and OPC UA."),
}
_PLAIN: dict[str, Any] = {
    "add_completion": False,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
}


class _LazyGroup(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name, (_, summary) in COMMANDS.items():
            self.commands[name] = TyperCommand(name, short_help=summary)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if (name := args[0]) in COMMANDS:
            module, _, attribute = COMMANDS[name][0].partition(":")
            target = getattr(import_module(f"{__package__}.{module}"), attribute)
            holder = typer.Typer(**_PLAIN)
            if isinstance(target, typer.Typer):
                holder.add_typer(target, name=name)
            else:
                holder.command(name)(target)
            self.commands[name] = typer.main.get_group(holder).commands[name]
        return super().resolve_command(ctx, args)


app = typer.Typer(cls=_LazyGroup, no_args_is_help=True, **_PLAIN)


def _print_version(asked: bool) -> None:
    if asked:
        from pressledger.service.version import VERSION

        print(f"pressledger {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    ctx: typer.Context,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config",
            "-c",
            metavar="FILE",
            help="Default: $PRESSLEDGER_CONFIG, then ./plant.toml, then /etc/pressledger/plant.toml.",
        ),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Emissions monitoring and solvent balances for printing presses and coating lines."""
    ctx.ensure_object(dict)["config"] = config


def main() -> None:
    # numpy's linear algebra, which nothing here uses, would start a thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="pressledger")
    except PressledgerError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        print(f"{error.filename or 'pressledger'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(1)
