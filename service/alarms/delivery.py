"""One notice to one recipient.

apprise runs in a process of its own: its plug-ins would take 18 MiB of the daemon for good, and a thread
that waits for a silent service cannot be stopped.
"""

import asyncio
import json
from contextlib import suppress
from enum import IntEnum
from subprocess import DEVNULL
from typing import NamedTuple

from pressledger.service.processes import start_module

UNKNOWN_URL = "apprise does not know this URL; check its scheme and its parts"
_NOT_TAKEN = "the service could not be reached, or refused it"
_LONGEST_WAIT = 120  # seconds


class Notice(NamedTuple):
    title: str
    body: str
    priority: str | None  # None for good news


class Outcome(IntEnum):
    TAKEN = 0
    NOT_TAKEN = 1
    UNKNOWN_URL = 3


async def deliver(url: str, notice: Notice) -> str | None:
    """Why it did not arrive, in words that hold nothing of the URL; None if it did."""
    try:
        messenger = await start_module(f"{__package__}.messenger", stdout=DEVNULL, stderr=DEVNULL)
    except OSError as error:
        return f"no process could be started to send it: {error.strerror}"
    try:
        # On its input, since anyone can read a process's arguments.
        await asyncio.wait_for(messenger.communicate(json.dumps([url, notice]).encode()), _LONGEST_WAIT)
    except TimeoutError:
        return "the service did not answer"
    finally:
        with suppress(ProcessLookupError):
            messenger.kill()
        await messenger.wait()
    if messenger.returncode == Outcome.TAKEN:
        return None
    return UNKNOWN_URL if messenger.returncode == Outcome.UNKNOWN_URL else _NOT_TAKEN
