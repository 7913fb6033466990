"""Runs a real command in a process of its own, on a clock that the test sets, and tells what it polled.

The product has no hooks for this. All that is changed in it, and only in this process, is in `main`.
"""

import asyncio
import ctypes
import json
import os
import signal
import sqlite3
import sys
import threading
import time
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

from pressledger.service.acquisition.writer import Writer
from pressledger.service.cli import main as cli
from pressledger.service.clock import Clock
from pressledger.service.daemon import daemon, jobs
from pressledger.service.store import database

# The file that is on the stack while each kind of work is done.
STAGES = {
    "migration": "store/migrate.py",
    "sealing": "store/sealing.py",
    "import": "store/importing.py",
    "closing": "compliance/closing.py",
}


@dataclass(frozen=True)
class Options:
    kill: tuple[str, int] | None = None  # a stage, and the step of it before which to die
    unprivileged: bool = False
    buffer: int | None = None  # bytes of polls that may wait for the disk
    lock_wait: float | None = None


class Dial(Clock):
    """One clock for the test, the simulator and the child. Time can be skipped, or shown wrongly."""

    def __init__(self, shared):
        self._shared = shared  # ms: the true time less this machine's, and the box's error

    def true(self):
        return super().now() + self._shared[0]

    def now(self):
        return self.true() + self._shared[1]

    def monotonic(self):
        return super().monotonic() + self._shared[0] / 1000

    async def sleep(self, seconds):
        due = self.monotonic() + seconds
        await asyncio.sleep(min(seconds, 0.25))
        while (left := due - self.monotonic()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(min(left, 0.25))

    def skip(self, millis):
        self._shared[0] += millis

    def skip_to(self, time):
        self.skip(time - self.true())

    def be_wrong_by(self, millis):
        self._shared[1] = millis


def main(arguments, dial, options, events, log):
    os.dup2(log.fileno(), 1)
    os.dup2(log.fileno(), 2)

    def tell(*event):
        os.write(events.fileno(), json.dumps(event).encode() + b"\n")

    _witness(tell, dial)
    jobs.EveryMinute.get_next_fire_time = lambda _self, _last, now: now + timedelta(seconds=1)
    if options.kill:
        _arm(tell, *options.kill)
    if options.unprivileged:
        _drop_capabilities()
    if options.buffer:
        daemon.Writer = partial(Writer, most_bytes=options.buffer)
    if options.lock_wait:
        database.LOCK_WAIT_S = options.lock_wait
    cli.app = partial(cli.app, arguments, obj={"clock": dial})
    cli.main()


def _witness(tell, dial):
    submit, flush, in_order = Writer.submit, Writer.flush, threading.Lock()

    def telling_submit(self, polls):
        with in_order:
            for poll in polls:
                points = [series.point for series in poll.layout]
                quality = list(poll.quality or bytes(len(points)))
                tell("poll", poll.time, dial.true(), time.monotonic(), points, list(poll.values), quality)
            submit(self, polls)

    def telling_flush(self):
        with in_order:
            tell("committing")
        failure = flush(self)
        tell("failed" if failure else "committed", self.health.buffered, self.health.dropped)
        return failure

    Writer.submit, Writer.flush = telling_submit, telling_flush


def _arm(tell, stage, step):
    """A step is a statement that writes or ends a transaction; a run of like ones counts once."""
    connect, last, left = sqlite3.connect, "", step

    def trace(statement):
        nonlocal last, left
        begins = statement.strip()[:20]
        if begins == last or begins.startswith(("SELECT", "PRAGMA", "--")) or begins == "BEGIN":
            return
        if not _is_inside(STAGES[stage]):
            return
        last, left = begins, left - 1
        if not left:
            tell("dying", stage, time.monotonic())
            os.kill(os.getpid(), signal.SIGKILL)

    def tracing_connect(*args, **options):
        connection = connect(*args, **options)
        connection.set_trace_callback(trace)
        return connection

    sqlite3.connect = tracing_connect


def _is_inside(file):
    frame = sys._getframe()
    while frame and not frame.f_code.co_filename.endswith(file):
        frame = frame.f_back
    return frame is not None


def _drop_capabilities():
    """So that permissions bind root too. Another uid might be unable to read the interpreter's own files."""
    version_3, none = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
    assert ctypes.CDLL(None).capset(version_3, none) == 0
