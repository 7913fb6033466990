"""Runs uvicorn on a thread and an event loop of its own, so that no request can stand in a poll's way."""

import asyncio
import logging
import socket
import ssl
import threading
from concurrent.futures import Future
from ipaddress import ip_address
from typing import NoReturn

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from pressledger.service.acquisition.live import Live
from pressledger.service.errors import PressledgerError
from pressledger.service.plant.web import Web
from pressledger.service.web.app import application
from pressledger.service.web.workers import Workers

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 200  # the pollers and the store need file descriptors too


async def serve(live: Live, settings: Web) -> None:
    """Until it is cancelled."""
    stop, ended = threading.Event(), Future[None]()
    ended.set_running_or_notify_cancel()

    def run() -> None:
        try:
            asyncio.run(_serve(live, settings, stop))
        except BaseException as error:
            ended.set_exception(error)
        else:
            ended.set_result(None)

    threading.Thread(target=run, name="web", daemon=True).start()
    try:
        await asyncio.wrap_future(ended)
    except asyncio.CancelledError:
        stop.set()
        await asyncio.wait([asyncio.wrap_future(ended)])  # its successor may need the port
        raise


class _Server(uvicorn.Server):
    stop: threading.Event

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self.stop.is_set()


class _Connection(H11Protocol):
    """uvicorn's own limit counts requests, so connections that never finish one could pile up for ever."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        others = [each for each in self.connections if isinstance(each, _Connection)]
        super().connection_made(transport)
        if len(others) >= MOST_CONNECTIONS:
            idle = (each for each in others if each.cycle is None or each.cycle.response_complete)
            dropped = next(idle, self)
            self.connections.discard(dropped)
            dropped.transport.abort()


async def _serve(live: Live, settings: Web, stop: threading.Event) -> None:
    context, workers = _tls(settings), Workers(live)
    config = uvicorn.Config(
        application(live, settings, workers),
        http=_Connection,
        ws="none",
        lifespan="off",
        log_config=None,
        log_level=logging.ERROR,  # or anyone could fill the log with malformed requests
        access_log=False,
        proxy_headers=False,
        server_header=False,
        backlog=64,
        timeout_graceful_shutdown=2,
        ssl_context_factory=(lambda _config, _default: context) if context else None,
    )
    server = _Server(config)
    server.stop = stop
    with _listening(settings) as listener:
        log.info("the page is at %s", settings.url)
        if not context and not ip_address(settings.address[0]).is_loopback:
            log.warning("the page is on the network without TLS, so passwords travel in the clear")
        try:
            await server.serve([listener])
        finally:
            await workers.close()


def _listening(settings: Web) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.address[0] else socket.AF_INET
    try:
        listener = socket.create_server(settings.address, family=family)
    except OSError as error:
        reason = (error.strerror or "").partition(" (while")[0]
        raise PressledgerError(
            f"web.listen: cannot listen on {settings.listen} ({reason}); choose another port or address"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # connections inherit it
    return listener


def _tls(settings: Web) -> ssl.SSLContext | None:
    def no_passphrase() -> NoReturn:  # OpenSSL would ask for one at the terminal
        raise OSError(None, "the key has a passphrase")

    if not settings.certificate:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(settings.certificate, settings.private_key, no_passphrase)
    except OSError as error:
        raise PressledgerError(
            f"web.certificate: cannot use {settings.certificate} and its key ({error.strerror}); name a"
            " matching pair of PEM files, with no passphrase, that the daemon's user can read"
        ) from None
    return context
