"""`pressledger run`."""

import typer

from pressledger.service.cli.common import clock_of, config_path
from pressledger.service.daemon.process import run_as_process


def run(ctx: typer.Context) -> None:
    """Poll the devices, log every reading, close periods and send results upstream.

    It stops cleanly on SIGTERM or SIGINT, and reads its configuration again on SIGHUP.
    """
    run_as_process(config_path(ctx), clock_of(ctx))
