"""Reads from one unit, over whichever link its URL names."""

import asyncio

from pressledger.drivers.contract import DeviceError
from pressledger.drivers.modbus.link import BUSY, Caller, Link, link_to
from pressledger.drivers.modbus.request import RefusedError, Request
from pressledger.drivers.modbus.settings import ModbusSettings, seconds

_STILL_WORKING = (5, BUSY)
_GATEWAY_CANNOT_REACH = (10, 11)


class Client:
    def __init__(self, settings: ModbusSettings, timeout: float) -> None:
        self._endpoint = settings.endpoint
        self._caller = Caller(
            settings.unit_id,
            timeout,
            seconds(settings.pause_after_connect),
            seconds(settings.pause_between_requests),
        )
        self._busy_retries = settings.busy_retries
        self._busy_pause = seconds(settings.busy_pause)
        self._link: Link | None = None

    @property
    def longest_read(self) -> float:
        """Seconds for a unit that takes all its time over every try, not counting any queue."""
        caller = self._caller
        pauses = caller.pause_after_connect + caller.pause_between_requests + self._busy_pause
        return (1 + self._busy_retries) * (caller.timeout + pauses)

    async def connect(self) -> None:
        self._link = self._link or link_to(self._endpoint)
        await self._link.join(self._caller)

    async def read(self, request: Request) -> bytes:
        """The data asked for. RefusedError is a fault of this request, DeviceError one of the whole unit."""
        if not self._link:
            raise DeviceError(f"not connected to {self._endpoint}")
        for attempt in range(1 + self._busy_retries):
            if attempt:
                await asyncio.sleep(self._busy_pause)
            reply = await self._link.ask(self._caller, request)
            if not reply[0] & 0x80:
                return reply[2:]
            if reply[1] in _GATEWAY_CANNOT_REACH:
                raise DeviceError(
                    f"the gateway at {self._endpoint} cannot reach unit {self._caller.unit_id} "
                    f"(exception {reply[1]}); check the unit's power, its wiring and unit_id"
                )
            if reply[1] not in _STILL_WORKING:
                raise RefusedError(reply[1])
        raise DeviceError(
            f"unit {self._caller.unit_id} at {self._endpoint} says that it is busy; "
            "raise busy_retries or pause_between_requests"
        )

    def close(self) -> None:
        if self._link:
            self._link.leave(self._caller)
