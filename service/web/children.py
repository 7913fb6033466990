"""Starts a module of this package as a child process that cannot get in the daemon's way."""

import os
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from pathlib import Path

from pressledger.service.processes import start_module
from pressledger.service.web.exchange import Refusal

NICENESS = 10


async def start(module: str) -> Process:
    """It is behind the daemon for a core, and the first to go if memory runs out."""
    try:
        child = await start_module(f"{__package__}.{module}", stdout=PIPE)
    except OSError as error:
        raise Refusal(503, f"No process could be started for this: {error.strerror}.") from None
    _put_last(child.pid)
    return child


def _put_last(process: int) -> None:
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, process, NICENESS)
    with suppress(OSError):
        Path(f"/proc/{process}/oom_score_adj").write_text("1000")
