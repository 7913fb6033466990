"""The daemon's life: start, a beat each second, reloads, and a stop that loses nothing."""

import asyncio
import logging
from collections.abc import Sequence
from pathlib import Path

from pressledger.service.acquisition.live import Live, RefusedReload
from pressledger.service.acquisition.plan import DevicePlan, plan_devices
from pressledger.service.acquisition.poller import Poller
from pressledger.service.acquisition.timekeeping import Timekeeper
from pressledger.service.acquisition.waiting import ends_within
from pressledger.service.acquisition.writer import Writer
from pressledger.service.clock import Clock
from pressledger.service.daemon.jobs import Job, Jobs
from pressledger.service.daemon.notify import Notifier
from pressledger.service.daemon.status import status_line
from pressledger.service.daemon.supervision import Part, Supervisor
from pressledger.service.daemon.wiring import JOBS, PARTS
from pressledger.service.errors import InputError, PressledgerError
from pressledger.service.plant.load import load_plant
from pressledger.service.plant.model import Plant
from pressledger.service.version import VERSION

log = logging.getLogger(__name__)

_BEAT = 1.0  # seconds
_TIME_TO_STOP = 5.0  # for drivers, parts and jobs; the last commit takes as long as it needs


class Daemon:
    """Constructing it reads the configuration. `stop` and `reload` are for the thread that awaits `run`."""

    def __init__(
        self,
        config: Path,
        clock: Clock,
        *,
        notifier: Notifier | None = None,
        parts: Sequence[Part] = PARTS,
        jobs: Sequence[Job] = JOBS,
    ) -> None:
        self._config = config.absolute()
        self._clock = clock
        self._notifier = notifier or Notifier({})
        plant, self._plans = self._load()
        self._timekeeper = Timekeeper(plant, clock)
        self._writer = Writer(plant.store.path, self._timekeeper, clock)
        self._poller = Poller(self._writer.submit, clock)
        self.live = Live(plant, clock, clock.now(), self._poller, self._writer, self._timekeeper)
        self.ready = asyncio.Event()  # it polls, and has tried to open the store
        self._parts = Supervisor(parts, self.live)
        self._jobs = Jobs(jobs, self.live)
        self._jobs_woken_for: object = None
        self._stop_asked = asyncio.Event()
        self._reload_asked = asyncio.Event()
        self._stall: str | None = None

    def stop(self) -> None:
        self._stop_asked.set()

    def reload(self) -> None:
        self._reload_asked.set()

    async def run(self) -> None:
        """Until it is stopped or cancelled. Raises PressledgerError if another daemon has the store."""
        self._writer.start()
        self._poller.apply(self.live.plant, self._plans)
        tasks = [
            asyncio.create_task(work) for work in (self._beat(), self._reloads(), self._stop_asked.wait())
        ]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
            await self._shut_down()
        if lost := (health := self._writer.health).buffered:
            raise PressledgerError(
                f"stopped with {lost:,} readings that could not be stored: {health.problem}"
            )
        log.info("stopped")

    async def _beat(self) -> None:
        await asyncio.wrap_future(self._writer.begun)
        plant = self.live.plant
        log.info("pressledger %s is logging %s into %s", VERSION, plant.site.name, plant.store.path)
        self._align()
        self._notifier.ready()
        self.ready.set()
        pause = min(_BEAT, self._notifier.watchdog_seconds / 3 or _BEAT)
        while True:
            self._feed_watchdog()
            await self._clock.sleep(pause)
            self._align()

    def _align(self) -> None:
        live = self.live
        self._parts.align()
        self._notifier.status(status_line(live))
        state = (
            live.plant,
            live.store_if_open,
            live.writer.problem,
            live.clock_doubt,
            self._timekeeper.steps,
        )
        if state != self._jobs_woken_for:
            self._jobs_woken_for = state
            self._jobs.wake()

    def _feed_watchdog(self) -> None:
        """Only a stall goes unfed, since only that is cured by a restart.

        A store that is full, locked or read-only is no stall while the writer goes on trying it: a restart
        would meet the same disk, and throw away the readings that wait in memory. Nor is a dead device.
        """
        stalled = [f"the polling of {name}" for name in self._poller.stalled()]
        stall = ", ".join(stalled + ["the writer"] * self._writer.stalled) or None
        if not stall:
            self._notifier.feed_watchdog()
        elif stall != self._stall:
            log.critical("%s has stalled; under systemd, the watchdog will restart pressledger", stall)
        self._stall = stall

    async def _reloads(self) -> None:
        await self.ready.wait()
        while await self._reload_asked.wait():
            self._reload_asked.clear()
            self._notifier.reloading()
            try:
                plant, plans = await asyncio.to_thread(self._load)
                self._refuse_another_store(plant)
            except Exception as error:  # no file, however bad, may end the logging
                self.live.refused_reload = RefusedReload(self._clock.now(), str(error))
                log.error("reload refused; the earlier configuration keeps running:\n%s", error)
            else:
                self.live.plant = self._timekeeper.plant = plant
                self.live.refused_reload = None
                self._poller.apply(plant, plans)
                log.info("reloaded %s", self._config)
            self._align()
            self._notifier.ready()

    def _load(self) -> tuple[Plant, dict[str, DevicePlan]]:
        plant = load_plant(self._config, secrets=True)
        return plant, plan_devices(plant)

    def _refuse_another_store(self, plant: Plant) -> None:
        if plant.store.path != (in_use := self.live.plant.store.path):
            raise InputError(
                f"{self._config}: store.path: a reload cannot move it from {in_use}; restart instead"
            )

    async def _shut_down(self) -> None:
        self._notifier.stopping()
        self._poller.stop()
        others = asyncio.gather(self._poller.closed(), self._parts.stop(), self._jobs.stop())
        await asyncio.wrap_future(self._writer.stop())
        await ends_within(_TIME_TO_STOP, others, self._clock)
        self._writer.keeper.close()
