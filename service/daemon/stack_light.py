"""The alarms' Modbus server as a part of the daemon."""

import asyncio
from importlib import import_module

from pressledger.service.acquisition.live import Live


def depends_on(live: Live) -> object:
    return live.plant if live.plant.alarms.modbus else None


async def run(live: Live) -> None:
    # Only a plant that wants the server pays for it, and no poll waits while it loads.
    await asyncio.to_thread(import_module, "pressledger.service.overview.modbus")
    from pressledger.service.overview.modbus import serve

    if settings := live.plant.alarms.modbus:
        await serve(live, settings)
