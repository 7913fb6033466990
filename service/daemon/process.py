"""The daemon as a process of its own: signals, the interpreter's settings, and a sure exit."""

import asyncio
import ctypes
import gc
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from pressledger.service.clock import Clock
from pressledger.service.daemon.daemon import Daemon
from pressledger.service.daemon.logs import logging_to_stderr
from pressledger.service.daemon.notify import Notifier

# While a thread computes, the event loop waits this long for the interpreter after each system call.
_SWITCH_INTERVAL = 0.0005
# asyncio's default on a small box is six, which a few hung drivers would use up.
_MOST_THREADS = 64
_TIME_TO_EXIT = 2.0  # seconds
_M_ARENA_MAX = -8  # malloc.h


def run_as_process(config: Path, clock: Clock) -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is something to reload
    sys.setswitchinterval(_SWITCH_INTERVAL)
    _share_one_heap()
    with logging_to_stderr():
        daemon = Daemon(config, clock, notifier=Notifier(os.environ))
        gc.freeze()  # a full collection of all that was imported would hold up the polls
        # Not asyncio.run, which at its end waits for ever for a driver that cannot be cancelled.
        loop = asyncio.new_event_loop()
        loop.set_default_executor(ThreadPoolExecutor(_MOST_THREADS))
        loop.add_signal_handler(signal.SIGTERM, daemon.stop)
        loop.add_signal_handler(signal.SIGINT, daemon.stop)
        loop.add_signal_handler(signal.SIGHUP, daemon.reload)
        status = 1
        try:
            loop.run_until_complete(daemon.run())
            status = 0
        finally:
            loop.set_exception_handler(lambda _loop, _context: None)  # each abandoned task would be reported
            _exit_soon(status)


def _share_one_heap() -> None:
    """glibc gives threads heaps of their own, and each would stay as large as its largest job."""
    with suppress(AttributeError):  # another C library
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def _exit_soon(status: int) -> None:
    """Python waits for its threads, even a hung driver's. A job cut short leaves nothing half-done."""
    timer = threading.Timer(_TIME_TO_EXIT, os._exit, [status])
    timer.daemon = True
    timer.start()
