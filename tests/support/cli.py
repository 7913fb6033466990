"""Runs commands in this process, which is far quicker than starting one."""

import json
from dataclasses import dataclass

from typer.testing import CliRunner

from pressledger.service.cli.main import app
from pressledger.service.errors import PressledgerError


@dataclass
class Done:
    status: int
    out: str
    err: str


def attempt(config, *args, clock=None, **options):
    result = CliRunner().invoke(app, ["-c", str(config), *map(str, args)], obj={"clock": clock}, **options)
    if isinstance(result.exception, PressledgerError):
        return Done(result.exception.exit_status, result.stdout, str(result.exception))
    if result.exception and not isinstance(result.exception, SystemExit):
        raise result.exception
    return Done(result.exit_code, result.stdout, result.stderr)


def run(config, *args, **options):
    """What a command that must succeed printed."""
    done = attempt(config, *args, **options)
    assert done.status == 0, done.err
    return done.out


def run_json(config, *args, **options):
    return json.loads(run(config, *args, "--json", **options))
