"""Runs one of our own modules as a child of the daemon."""

import asyncio
import os
import sys
from asyncio.subprocess import PIPE, Process

_PRIVATE = ("PRESSLEDGER_", "NOTIFY_SOCKET", "WATCHDOG_", "CREDENTIALS_DIRECTORY")


async def start_module(module: str, *, stdout: int, stderr: int | None = None) -> Process:
    """It has neither the daemon's secrets nor its line to systemd. What it needs goes on its input."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_PRIVATE)}
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module),
        stdin=PIPE,
        stdout=stdout,
        stderr=stderr,
        env=environment | {"OPENBLAS_NUM_THREADS": "1"},
    )
