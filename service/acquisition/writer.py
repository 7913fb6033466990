"""Commits the polls from a thread of its own, and rides out whatever the disk does."""

import logging
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pressledger.drivers import Quality
from pressledger.service.acquisition.backlog import MOST_BYTES, Backlog
from pressledger.service.acquisition.keeper import StoreKeeper
from pressledger.service.acquisition.timekeeping import Timekeeper
from pressledger.service.clock import Clock
from pressledger.service.errors import PressledgerError
from pressledger.service.store import Store
from pressledger.service.store.errors import StoreDamaged, StoreError, StoreReadOnly, StoreTooNew
from pressledger.service.store.polls import Poll
from pressledger.service.times import SECOND, Millis

log = logging.getLogger(__name__)

KIND = "readings_dropped"
_PAUSE = 0.9  # seconds between commits, which leaves a reading a tenth of a second to reach the disk
STORED_WITHIN = 2 * SECOND  # of being read, as long as the store can be written
_MOST_A_COMMIT = 2_000  # batches; a long backlog goes in steps, so that a little free space is enough
_STALLED_AFTER = 120.0  # seconds without coming back from the store, whether it worked or not


@dataclass(frozen=True, slots=True)
class WriterHealth:
    problem: str | None  # why nothing is being stored
    since: Millis | None  # when that began
    buffered: int  # readings that wait in memory
    dropped: int  # readings for which there was no room there, since the start
    set_aside: Path | None  # the folder that a damaged database was moved into, since the start


class Writer:
    def __init__(
        self, folder: Path, timekeeper: Timekeeper, clock: Clock, most_bytes: int = MOST_BYTES
    ) -> None:
        self.keeper = StoreKeeper(folder, clock)
        self.begun: Future[None] = Future()  # the store has been tried; it fails if waiting cannot help
        self._timekeeper = timekeeper
        self._clock = clock
        self._backlog = Backlog(most_bytes)
        self._problem: str | None = None
        self._since: Millis | None = None
        self._came_back = clock.monotonic()
        self._stop_asked = threading.Event()
        self._stopped: Future[None] = Future()

    @property
    def health(self) -> WriterHealth:
        backlog = self._backlog
        return WriterHealth(
            self._problem, self._since, backlog.readings, backlog.dropped, self.keeper.set_aside
        )

    @property
    def stalled(self) -> bool:
        return self._clock.monotonic() - self._came_back > _STALLED_AFTER

    def submit(self, polls: Sequence[Poll]) -> None:
        """Never waits for the disk."""
        self._backlog.add(self._clock.now(), polls)

    def start(self) -> None:
        """Raises PressledgerError if another daemon has the store."""
        with suppress(StoreError):  # it is tried again, and reported, with each commit
            self.keeper.lock()
        for outcome in (self.begun, self._stopped):
            outcome.set_running_or_notify_cancel()  # one who stops waiting cannot cancel it
        threading.Thread(target=self._run, name="writer", daemon=True).start()

    def stop(self) -> Future[None]:
        """Done when what has been submitted has had its last try."""
        self._stop_asked.set()
        return self._stopped

    def flush(self) -> Exception | None:
        """One try at storing all that waits. Returns what stood in the way."""
        self._timekeeper.notice_step()
        failure = self._try()
        if failure and not isinstance(failure, PressledgerError | OSError):
            failure = self.keeper.damage_behind(failure) or failure
        if isinstance(failure, StoreDamaged):
            self.keeper.give_up(failure)
            failure = self._try()
        if isinstance(failure, StoreReadOnly):
            self.keeper.reconnect()
        self._report(failure)
        self._came_back = self._clock.monotonic()
        return failure

    def _run(self) -> None:
        try:
            if isinstance(failure := self.flush(), StoreTooNew):
                self.begun.set_exception(failure)
                return
            self.begun.set_result(None)
            while not self._stop_asked.wait(_PAUSE):
                self.flush()
            self.flush()
        finally:
            self._stopped.set_result(None)

    def _try(self) -> Exception | None:
        try:
            store = self.keeper.open()
            self._timekeeper.record_steps(store)
            while self._commit(store) == _MOST_A_COMMIT:
                self._came_back = self._clock.monotonic()
            self._record_loss(store)
        except Exception as error:  # whatever it is, the readings are kept and tried again
            return error
        return None

    def _commit(self, store: Store) -> int:
        """Of the oldest batches, in one commit unless the clock has jumped among them. Returns how many."""
        now = self._clock.now()
        waiting = self._backlog.take(_MOST_A_COMMIT)
        if not (taken := len(waiting)):  # the jobs go by the verdict too
            self._timekeeper.verdict(store, now)
        try:
            while waiting:
                verdict = self._timekeeper.verdict(store, waiting[0].taken)
                alike = verdict.covers([batch.taken for batch in waiting])
                polls = [poll for batch in waiting[:alike] for poll in batch.polls]
                store.readings.append([_doubtful(poll) for poll in polls] if verdict.doubt else polls)
                del waiting[:alike]
        finally:
            self._backlog.put_back(waiting)
        return taken

    def _record_loss(self, store: Store) -> None:
        if loss := self._backlog.take_loss():
            body = {"readings": loss.readings, "reason": self._problem or "the disk was too slow"}
            try:
                store.journal.append(KIND, "", body, start=loss.start, end=loss.end)
            except Exception:
                self._backlog.put_back_loss(loss)
                raise
            log.error(
                "%s readings were dropped for want of room; the journal has their span", f"{loss.readings:,}"
            )

    def _report(self, failure: Exception | None) -> None:
        if failure is None:
            if self._problem:
                log.info("readings are being stored again")
            self._problem = self._since = None
            return
        expected = isinstance(failure, PressledgerError | OSError)
        problem = str(failure) if expected else f"{type(failure).__name__}: {failure}"
        if not self._problem:
            self._since = self._clock.now()
            log.error("readings wait in memory: %s", problem, exc_info=None if expected else failure)
        self._problem = problem


def _doubtful(poll: Poll) -> Poll:
    """Bad readings too: under one of those, what was logged for that time before would be unknown."""
    return poll._replace(quality=bytes([Quality.DOUBTFUL_CLOCK]) * len(poll.layout))
