"""Keeps the daemon's long-running parts going. None of them can take the logging down."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from pressledger.service.acquisition.live import Live
from pressledger.service.acquisition.waiting import ends_within
from pressledger.service.errors import PressledgerError

log = logging.getLogger(__name__)

_FIRST_BACKOFF = 1.0  # seconds
_LONGEST_BACKOFF = 60.0
_RECOVERED_AFTER = 30.0  # a part that has run this long has got over its crash
_TIME_TO_STOP = 5.0


@dataclass(frozen=True, slots=True)
class Part:
    name: str
    run: Callable[[Live], Awaitable[None]]  # for ever; it is cancelled to stop it
    # All that it reads only at its start: it is restarted when that changes, and is off while that is None.
    depends_on: Callable[[Live], object]


def note_failure(live: Live, name: str, error: BaseException) -> None:
    """Logged once however often it repeats, and with a traceback only if it is our own fault."""
    expected = isinstance(error, PressledgerError | OSError)
    reason = str(error) if expected else f"{type(error).__name__}: {error}"
    if name not in live.failing:
        log.error(
            "%s failed, and will be tried again: %s", name, reason, exc_info=None if expected else error
        )
    live.failing = {**live.failing, name: reason}


def note_success(live: Live, name: str) -> None:
    if name in live.failing:
        log.info("%s works again", name)
        forget_failure(live, name)


def forget_failure(live: Live, name: str) -> None:
    live.failing = {other: reason for other, reason in live.failing.items() if other != name}


class Supervisor:
    def __init__(self, parts: Sequence[Part], live: Live) -> None:
        self._parts = parts
        self._live = live
        self._started_with: dict[str, object] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}

    def align(self) -> None:
        """Starts, restarts and stops parts to suit the configuration and the store as they are now."""
        for part in self._parts:
            wanted = part.depends_on(self._live)
            if wanted != self._started_with.get(part.name):
                self._started_with[part.name] = wanted
                earlier = self._tasks.get(part.name)
                if earlier:
                    earlier.cancel()
                work = self._replace(earlier, part, start=wanted is not None)
                self._tasks[part.name] = asyncio.create_task(work, name=part.name)

    async def stop(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _replace(self, earlier: asyncio.Task[None] | None, part: Part, start: bool) -> None:
        if earlier:  # it may hold the port that its successor needs
            await ends_within(_TIME_TO_STOP, earlier, self._live.clock)
        forget_failure(self._live, part.name)
        if start:
            await self._keep_running(part)

    async def _keep_running(self, part: Part) -> None:
        clock, backoff = self._live.clock, _FIRST_BACKOFF
        while True:
            attempt = asyncio.create_task(_until_it_fails(part, self._live))
            try:
                if not await ends_within(_RECOVERED_AFTER, attempt, clock):
                    note_success(self._live, part.name)
                    backoff = _FIRST_BACKOFF
                    await asyncio.wait([attempt])
            except asyncio.CancelledError:
                attempt.cancel()
                await asyncio.wait([attempt])
                raise
            note_failure(self._live, part.name, attempt.result())
            await clock.sleep(backoff)
            backoff = min(2 * backoff, _LONGEST_BACKOFF)


async def _until_it_fails(part: Part, live: Live) -> BaseException:
    try:
        await part.run(live)
    except BaseException as error:  # uvicorn, for one, calls sys.exit() when its port is taken
        return error
    return PressledgerError("it ended by itself")
