"""Keeps a late RTU reply from being taken for the answer to another request.

An RTU reply gives its unit, function and length, but not its address. Waiting cannot prove that a late one
is not still on its way, and a gateway passes it on to a new connection. But a unit answers in order. So a
request is held back while a reply that would look like its own is owed, and a marker, a read of another
length, goes first: once that is answered, whatever was owed before it has come or never will.
"""

from pressledger.drivers.modbus.request import ADDRESSES, Request


class Owed:
    """The requests that one unit may yet answer, oldest first."""

    def __init__(self) -> None:
        self._requests: list[tuple[Request, float]] = []

    def sent(self, request: Request, forget_at: float) -> None:
        """Forgetting is for a unit that ignores markers, which would otherwise never be read again."""
        self._requests.append((request, forget_at))

    def settle(self, reply: bytes) -> None:
        """Strikes off the oldest request that this can answer, and those before it."""
        for at, (request, _) in enumerate(self._requests):
            if request.is_answered_by(reply):
                del self._requests[: at + 1]
                return

    def marker_before(self, request: Request, now: float) -> Request | None:
        """None once it is safe to send the request itself."""
        self._requests = [entry for entry in self._requests if entry[1] > now]
        shape = (request.table, request.reply_bytes)
        if all((owed.table, owed.reply_bytes) != shape for owed, _ in self._requests):
            return None
        step = 8 if request.table.holds_bits else 1
        size = step if request.size > step else 2 * step
        return Request(request.table, min(request.start, ADDRESSES - size), size)
