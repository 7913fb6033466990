"""What the running daemon knows that the record does not. For alarms, status, the page and metrics."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from pressledger.service.acquisition.device import DeviceHealth
from pressledger.service.acquisition.latest import Sample
from pressledger.service.acquisition.poller import Poller
from pressledger.service.acquisition.timekeeping import Timekeeper
from pressledger.service.acquisition.writer import Writer, WriterHealth
from pressledger.service.clock import Clock
from pressledger.service.errors import PressledgerError
from pressledger.service.plant.model import Plant
from pressledger.service.store import Store
from pressledger.service.times import Millis


class RefusedReload(NamedTuple):
    at: Millis
    reason: str


class UplinkHealth(Protocol):
    @property
    def connected(self) -> bool: ...
    @property
    def problem(self) -> str | None: ...
    @property
    def refused(self) -> str | None: ...


@dataclass(eq=False)
class Live:
    """Only the daemon changes it. Any thread may read it, without waiting.

    Ask again at each use: a reload replaces `plant`, and setting a damaged database aside replaces `store`.
    """

    plant: Plant
    clock: Clock
    started: Millis
    _poller: Poller
    _writer: Writer
    _timekeeper: Timekeeper
    refused_reload: RefusedReload | None = None  # until a reload succeeds
    failing: Mapping[str, str] = field(default_factory=dict)  # why, by the name of the job or part
    uplink: Callable[[], UplinkHealth | None] = lambda: None  # None while no uplink runs

    @property
    def store(self) -> Store:
        """Raises PressledgerError while there is none that can be opened."""
        if (store := self.store_if_open) is None:
            raise PressledgerError(self.writer.problem or "the store is not open yet")
        return store

    @property
    def store_if_open(self) -> Store | None:
        return self._writer.keeper.store

    def borrow_store(self) -> AbstractContextManager[Store | None]:
        """For long work in a thread: the database is not replaced until the block ends."""
        return self._writer.keeper.borrow()

    @property
    def latest(self) -> Mapping[str, Sample]:
        """By point, as measured: a doubtful clock does not show in these."""
        return self._poller.latest

    @property
    def devices(self) -> Mapping[str, DeviceHealth]:
        return self._poller.health

    @property
    def writer(self) -> WriterHealth:
        return self._writer.health

    @property
    def clock_doubt(self) -> str | None:
        """Why nothing is being closed or sealed; None while the clock is believed."""
        return self._timekeeper.doubt

    @property
    def readings_count(self) -> bool:
        """False while the clock is so doubtful that they are stored as bad."""
        return self._timekeeper.readings_count
