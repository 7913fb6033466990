"""The page as a part of the daemon."""

import asyncio
import gc
import sys
from importlib import import_module
from pathlib import Path

from pressledger.service.acquisition.live import Live

_SERVER = "pressledger.service.web.server"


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
    is_first = _SERVER not in sys.modules
    await asyncio.to_thread(import_module, _SERVER)
    if is_first:
        gc.freeze()  # or each full collection would go through them, while the polls wait
    from pressledger.service.web.server import serve

    if settings := live.plant.web:
        await serve(live, settings)
