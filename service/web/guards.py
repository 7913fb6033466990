"""What every request must pass before it is looked at, and what every response carries."""

import socket
from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pressledger.service.plant.web import Web

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # with none at all, a browser would hide a form's Origin too
}


class Guards:
    def __init__(self, app: ASGIApp, settings: Web) -> None:
        self._app = app
        machine = socket.gethostname().lower()
        self._names = {"localhost", machine, machine.partition(".")[0], *settings.hosts}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers["Cache-Control"] = "no-cache" if "etag" in headers else "no-store"
            await send(message)

        headers, app = Headers(scope=scope), self._app
        if not self._is_ours(headers.get("host", ""), scope["server"][0]):
            app = PlainTextResponse("This page is not served under that name; add it to web.hosts.\n", 421)
        elif _is_cross_site(scope["method"], headers):
            app = PlainTextResponse("A request from another site is refused.\n", 403)
        await app(scope, receive, send_with_headers)

    def _is_ours(self, host: str, reached_at: str) -> bool:
        """Any site can point its own name at this machine, and a browser would then let it read the page."""
        with suppress(ValueError):
            parts = urlsplit(f"//{host}")
            if parts.netloc == host and "@" not in host and (name := parts.hostname):
                return name.rstrip(".") in self._names or name == reached_at or ip_address(name).is_loopback
        return False


def _is_cross_site(method: str, headers: Headers) -> bool:
    """Another site may link to the page, and no more."""
    elsewhere = headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
    if method in ("GET", "HEAD"):
        return elsewhere and headers.get("sec-fetch-dest") != "document"
    host, origin = headers["host"].lower(), headers.get("origin")
    return elsewhere or (origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"))
