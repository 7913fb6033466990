"""The daemon's hold on the store: its lock, and a database that is open and can be written."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from pressledger.service.clock import Clock
from pressledger.service.errors import PressledgerError
from pressledger.service.store import Store
from pressledger.service.store.errors import StoreDamaged, StoreError
from pressledger.service.store.files import DATABASE, set_aside
from pressledger.service.store.lock import daemon_lock, daemon_running
from pressledger.service.store.verify import logging_faults

log = logging.getLogger(__name__)

KIND = "store_set_aside"
_BETWEEN_SETTINGS_ASIDE = 600.0  # seconds; a failing disk must not be filled with damaged databases


class StoreKeeper:
    """Any thread may use `store` or `borrow`. The rest is for the writer's thread."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        self.store: Store | None = None
        self.set_aside: Path | None = None  # the last folder that a damaged database went into
        self._folder = folder
        self._clock = clock
        self._daemon_lock: ExitStack | None = None
        self._file: int | None = None  # the inode of the open database
        self._damage: StoreDamaged | None = None
        self._unrecorded: dict[str, str] | None = None
        self._last_set_aside = -math.inf
        self._retired: Store | None = None
        self._diagnosed: tuple[Store | None, str, StoreDamaged | None] = None, "", None
        self._borrowers = 0
        self._guard = threading.Lock()

    @contextmanager
    def borrow(self) -> Iterator[Store | None]:
        """For a long job. No other database takes this one's place until the job has ended."""
        with self._guard:
            self._borrowers += 1
            store = self.store
        try:
            yield store
        finally:
            with self._guard:
                self._borrowers -= 1

    def lock(self) -> None:
        """Raises StoreError if the disk is at fault, and plain PressledgerError if another daemon runs."""
        if self._daemon_lock is None:
            stack = ExitStack()
            try:
                stack.enter_context(daemon_lock(self._folder))
            except StoreError:
                if _is_in_use(self._folder):
                    raise PressledgerError(f"{self._folder}: pressledger is already running on it") from None
                raise
            self._daemon_lock = stack

    def open(self) -> Store:
        self.lock()
        if self.store and self._inode() != self._file:
            # SQLite would go on writing, with no error, to a file that nobody can read.
            log.error("%s was deleted or replaced while in use; opening it afresh", self._folder / DATABASE)
            self._retire()
        store = self.store or self._open_afresh()
        if self._unrecorded:
            store.journal.append(KIND, "", self._unrecorded)
            self._unrecorded = None
        return store

    def damage_behind(self, failure: Exception) -> StoreDamaged | None:
        """Damage that SQLite cannot see shows as any error at all. Each is looked into once."""
        if self.store and self._diagnosed[:2] != (self.store, repr(failure)):
            damage = None
            with suppress(StoreError):
                if faults := logging_faults(self.store):
                    damage = StoreDamaged(self._folder, f"{faults[0].where}: {faults[0].what}")
                self._diagnosed = self.store, repr(failure), damage
        return self._diagnosed[2] if self._diagnosed[0] is self.store else None

    def give_up(self, damage: StoreDamaged) -> None:
        """The next `open` sets the database aside."""
        if self._clock.monotonic() - self._last_set_aside >= _BETWEEN_SETTINGS_ASIDE:
            self._damage = damage
            self._retire()

    def reconnect(self) -> None:
        """A connection that was made while the files were read-only stays so."""
        if self.store:
            self.store.close()

    def close(self) -> None:
        for store in filter(None, (self.store, self._retired)):
            store.close()
        if self._daemon_lock:
            self._daemon_lock.close()

    def _retire(self) -> None:
        with self._guard:
            self._retired, self.store = self.store or self._retired, None

    def _open_afresh(self) -> Store:
        if self._retired:
            if self._borrowers:
                raise StoreError(f"{self._folder}: waiting for a job to let go of the old database")
            self._retired.close()
            self._retired = None
        if self._damage:
            self.set_aside = set_aside(self._folder)
            log.error("%s. It is now in %s, and logging goes on in a new one", self._damage, self.set_aside)
            self._unrecorded = {"folder": self.set_aside.name, "fault": str(self._damage)}
            self._damage, self._last_set_aside = None, self._clock.monotonic()
        self.store = Store.open(self._folder, self._clock)
        self._file = self._inode()
        return self.store

    def _inode(self) -> int | None:
        try:
            return (self._folder / DATABASE).stat().st_ino
        except FileNotFoundError:
            return None


def _is_in_use(folder: Path) -> bool:
    try:
        return daemon_running(folder)
    except OSError:
        return False
