"""The daemon's log: standard error, in the journal's own form when systemd is reading it."""

import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pressledger.service.wording import printable

_MOST_WAITING = 10_000  # lines
# These log every retry of an outage that the poller reports in one line.
_TALKATIVE = ("pymodbus", "asyncua")
_SYSLOG_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


class _Lines(logging.Handler):
    """Hands lines to a thread, since a terminal on hold or a full pipe would otherwise stop the polling."""

    def __init__(self, journal: bool) -> None:
        super().__init__()
        self._journal = journal
        self._waiting: queue.Queue[str | None] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()
        if not journal:  # the journal keeps the time and the priority itself
            form = "%(asctime)s %(levelname)-7s %(message)s"
            self.setFormatter(logging.Formatter(form, "%Y-%m-%d %H:%M:%S"))

    def emit(self, record: logging.LogRecord) -> None:
        try:
            text = printable(self.format(record))
        except Exception:
            self.handleError(record)
            return
        prefix = f"<{_SYSLOG_PRIORITIES.get(record.levelno, 7)}>" if self._journal else ""
        with suppress(queue.Full):
            self._waiting.put_nowait("".join(f"{prefix}{line}\n" for line in text.split("\n")))

    def finish(self) -> None:
        with suppress(queue.Full):
            self._waiting.put_nowait(None)
        self._thread.join(timeout=2)

    def _write(self) -> None:
        while (text := self._waiting.get()) is not None:
            with suppress(OSError, ValueError):
                sys.stderr.write(text)
                sys.stderr.flush()


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    handler = _Lines(_stderr_is_the_journal())
    logging.getLogger().addHandler(handler)
    logging.getLogger("pressledger").setLevel(logging.INFO)
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        handler.finish()


def _stderr_is_the_journal() -> bool:
    """The variable alone does not show that: a child whose output is redirected inherits it too."""
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
