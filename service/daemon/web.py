"""The page as a part of the daemon."""

import asyncio
from importlib import import_module
from pathlib import Path

from pressledger.service.acquisition.live import Live


def depends_on(live: Live) -> object:
    """A renewed certificate is taken up without a reload."""
    web = live.plant.web
    return web and (web, _changed(web.certificate), _changed(web.private_key))


def _changed(path: Path | None) -> int | None:
    try:
        return path.stat().st_mtime_ns if path else None
    except OSError:
        return None


async def run(live: Live) -> None:
    # Only a plant that has the page pays for its libraries, and no poll waits while they load.
    await asyncio.to_thread(import_module, "pressledger.service.web.server")
    from pressledger.service.web.server import serve

    if settings := live.plant.web:
        await serve(live, settings)
