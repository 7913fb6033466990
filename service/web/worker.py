"""A worker process. It answers the daemon's orders one at a time, until its input is closed."""

import json
import pickle
import signal
import sys
import traceback
from functools import lru_cache
from importlib import import_module

from pressledger.service.clock import Clock
from pressledger.service.compliance.history import History
from pressledger.service.errors import InputError, PressledgerError
from pressledger.service.plant.model import Plant
from pressledger.service.plant.snapshot import from_snapshot
from pressledger.service.store import Store
from pressledger.service.times import Millis
from pressledger.service.web.exchange import Refusal, Reply
from pressledger.service.web.workers import LENGTH_BYTES, Order


class _DaemonsClock(Clock):
    def __init__(self, now: Millis) -> None:
        self._ahead = now - super().now()

    def now(self) -> Millis:
        return super().now() + self._ahead


@lru_cache(maxsize=1)
def _plant(configuration: str) -> Plant:
    return from_snapshot(json.loads(configuration))


def answer(order: Order) -> Reply | Refusal | str:
    """The reply; or why there is none; or, for a fault of our own, its traceback."""
    try:
        module, _, function = order.page.partition(":")
        page = getattr(import_module(f"{__package__}.pages.{module}"), function)
        plant = _plant(order.configuration)
        with Store.open(plant.store.path, _DaemonsClock(order.now)) as store:
            reply: Reply = page(History(plant, store, order.now), order.question)
    except Refusal as refusal:
        return refusal
    except PressledgerError as error:
        return Refusal(400 if isinstance(error, InputError) else 503, str(error))
    except Exception:
        return traceback.format_exc()
    return reply


def main() -> None:
    for meant_for_the_daemon in (signal.SIGINT, signal.SIGHUP):
        signal.signal(meant_for_the_daemon, signal.SIG_IGN)
    replies, sys.stdout = sys.stdout.buffer, sys.stderr  # a library that prints must not garble a reply
    try:
        while True:
            outcome = pickle.dumps(answer(pickle.load(sys.stdin.buffer)))
            replies.write(len(outcome).to_bytes(LENGTH_BYTES) + outcome)
            replies.flush()
    except (EOFError, BrokenPipeError):
        return


if __name__ == "__main__":
    main()
