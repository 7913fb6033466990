"""The uplink as a part of the daemon."""

import asyncio
from importlib import import_module

from pressledger.service.acquisition.live import Live


def depends_on(live: Live) -> object:
    plant, store = live.plant, live.store_if_open
    return (plant.upstream, plant.site, store) if plant.upstream and store else None


async def run(live: Live) -> None:
    # Only a plant that has a broker pays for the MQTT library, and no poll waits while it loads.
    await asyncio.to_thread(import_module, "pressledger.service.upstream.uplink")
    from pressledger.service.upstream.uplink import Uplink

    uplink = Uplink(live.plant, live.store, live.clock)
    live.uplink = lambda: uplink.health
    try:
        await uplink.run()
    finally:
        live.uplink = lambda: None
