"""Waiting for something that may never end."""

import asyncio
from typing import Any

from pressledger.service.clock import Clock


async def ends_within(seconds: float, work: asyncio.Future[Any], clock: Clock) -> bool:
    """Unlike `asyncio.wait_for`, this returns on time even if the work would ignore being cancelled."""
    if not work.done():
        timer = asyncio.create_task(clock.sleep(seconds))
        try:
            await asyncio.wait([work, timer], return_when=asyncio.FIRST_COMPLETED)
        finally:
            timer.cancel()
    return work.done()
