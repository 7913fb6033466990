"""Starts a module of this package as a child process that cannot get in the daemon's way."""

import asyncio
import os
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from pathlib import Path

from pressledger.service.web.exchange import Refusal

NICENESS = 10

_PRIVATE = ("PRESSLEDGER_", "NOTIFY_SOCKET", "WATCHDOG_", "CREDENTIALS_DIRECTORY")


async def start(module: str) -> Process:
    """It is behind the daemon for a core, and the first to go if memory runs out."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_PRIVATE)}
    try:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", f"{__package__}.{module}"),
            stdin=PIPE,
            stdout=PIPE,
            env=environment | {"OPENBLAS_NUM_THREADS": "1"},
        )
    except OSError as error:
        raise Refusal(503, f"No process could be started for this: {error.strerror}.") from None
    _put_last(child.pid)
    return child


def _put_last(process: int) -> None:
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, process, NICENESS)
    with suppress(OSError):
        Path(f"/proc/{process}/oom_score_adj").write_text("1000")
