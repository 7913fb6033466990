"""Calls one device's driver, and contains whatever it does: raise, hang, or ignore being cancelled."""

import asyncio
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from pressledger.drivers import DeviceError, Driver, Reading
from pressledger.service.acquisition.waiting import ends_within
from pressledger.service.clock import Clock
from pressledger.service.wording import number, printable

_GRACE = 1.0  # seconds for a cancelled call to end
_TIME_TO_CLOSE = 4.0
_MOST_STUCK = 4  # calls that ignored cancellation; with more, memory and sockets would leak for ever


class Link:
    """Each `read` ends in one call of `answered` or `failed`. If `answered` raises, that is a failure too.

    Whoever owns the link calls `give_up` once the monotonic clock passes `expires`, which only ever moves
    later during a read. That spares a timer for each poll.
    """

    def __init__(
        self,
        build: Callable[[], Driver[Any, Any]],
        clock: Clock,
        answered: Callable[[Sequence[Reading]], None],
        failed: Callable[[str], None],
    ) -> None:
        self.expires = math.inf
        self._build = build
        self._clock = clock
        self._answered = answered
        self._failed = failed
        self._driver: Driver[Any, Any] | None = None
        self._connected = False
        self._deadline = 0.0
        self._call: asyncio.Task[None] | None = None
        self._closing: asyncio.Task[None] | None = None
        self._stuck: set[asyncio.Task[None]] = set()

    @property
    def busy(self) -> bool:
        return self._call is not None or self._closing is not None

    def read(self) -> None:
        """Starts a read, connecting first if need be. Only for a link that is not busy."""
        try:
            driver = self._driver or self._new_driver()
            if not self._connected:
                self._deadline = _deadline_of(driver)
        except (Exception, SystemExit) as error:
            self._failed(_describe(error))
            return
        self.expires = self._clock.monotonic() + self._deadline
        self._call = asyncio.create_task(self._read(driver))

    def give_up(self) -> None:
        self._fail(f"no answer in {number(self._deadline)} s; check the device's power, cable and address")

    def close(self) -> asyncio.Task[None]:
        """Drops any read in progress at once. The task ends when the driver has closed, or overrun."""
        if self._closing is None:
            self._closing = asyncio.create_task(self._release(self._call))
            self._call, self._connected, self.expires = None, False, math.inf
        return self._closing

    def _new_driver(self) -> Driver[Any, Any]:
        for call in self._stuck:
            call.cancel()
        if len(self._stuck) >= _MOST_STUCK:
            raise DeviceError("its driver hangs and cannot be cancelled; restart pressledger")
        self._driver = self._build()
        return self._driver

    async def _read(self, driver: Driver[Any, Any]) -> None:
        # Once given up, a call that carries on regardless must change nothing.
        this = asyncio.current_task()
        try:
            if not self._connected:
                await driver.connect()
                if self._call is not this:
                    return
                self._connected = True
                self.expires = self._clock.monotonic() + self._deadline
            readings = await driver.read()
            if self._call is this:
                self._answered(readings)
                self._call, self.expires = None, math.inf
        except BaseException as error:  # even a driver's sys.exit() must cost only its own device
            if self._call is this:
                self._fail(_describe(error))

    def _fail(self, reason: str) -> None:
        self.close()
        self._failed(reason)

    async def _release(self, call: asyncio.Task[None] | None) -> None:
        driver = self._driver
        if call is not None:
            call.cancel()
            await self._wait_or_abandon(call, _GRACE)
        if driver is not None:
            await self._wait_or_abandon(asyncio.create_task(_close(driver)), _TIME_TO_CLOSE)
        self._closing = None

    async def _wait_or_abandon(self, call: asyncio.Task[None], seconds: float) -> None:
        if not await ends_within(seconds, call, self._clock):
            call.cancel()
            self._stuck.add(call)
            call.add_done_callback(self._stuck.discard)
            self._driver = None  # calls to one driver never overlap, so the next read gets a new one


async def _close(driver: Driver[Any, Any]) -> None:
    with suppress(BaseException):  # the failure that led here is the one to report
        await driver.close()


def _deadline_of(driver: Driver[Any, Any]) -> float:
    if not 0 < (seconds := float(driver.deadline)) < math.inf:
        raise DeviceError(f"its driver gives a deadline of {seconds} s; report this to the driver's author")
    return seconds


def _describe(error: BaseException) -> str:
    text = " ".join(printable(str(error)).split())[:500]
    if text and isinstance(error, DeviceError | OSError):
        return text
    return f"its driver raised {type(error).__name__}{': ' if text else ''}{text}"
