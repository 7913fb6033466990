"""The alarms as a part of the daemon.

Each second it judges from memory alone, so a store that is full or locked holds up no alarm. Threads keep
the record in step, and work out the averages just after each minute ends.
"""

import asyncio
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeAlias

from pressledger.service.acquisition.live import Live
from pressledger.service.acquisition.waiting import ends_within
from pressledger.service.acquisition.writer import STORED_WITHIN
from pressledger.service.alarms.board import UPLINK_NOTE, board_of
from pressledger.service.alarms.conditions import box, devices, monitors, presses
from pressledger.service.alarms.conditions.scene import Scene
from pressledger.service.alarms.findings import Finding
from pressledger.service.alarms.judge import Judge
from pressledger.service.alarms.survey import Found, Survey, newest_news
from pressledger.service.plant.alarms import Kind
from pressledger.service.plant.secrets import masked
from pressledger.service.times import MINUTE, Millis, stamp

Condition: TypeAlias = Callable[[Scene, Millis], Iterable[Finding]]

_EACH_SECOND: Mapping[Kind, Condition] = {
    "warning": monitors.warning,
    "bypass": presses.bypass,
    "hood": presses.hood,
    "device": devices.device,
    "store": box.store,
    "store_set_aside": box.store_set_aside,
    "clock": box.clock,
    "refused": box.refused,
    "reload": box.reload,
    "job": box.job,
    "notice": box.notice,
}
_TICK = 1.0  # seconds
_SENSORS_EVERY = 5.0  # since that can go through every point
_WORDING_EVERY = 20.0  # a changed figure in a standing alarm is not worth a commit each second
_WAIT_FOR_RECORD = 5.0


async def run(live: Live) -> None:
    await Engine(live).run()


def depends_on(_: Live) -> object:
    """It follows a reload by itself, so that no delay starts over."""
    return True


class Engine:
    """`run` calls the rest. `judge` never blocks; `sync` and the survey do."""

    def __init__(self, live: Live) -> None:
        self._live, self._board = live, board_of(live)
        self._scene = Scene(live.plant, live, self._board)
        self.survey = Survey(self._scene)
        self._judge = Judge(live.plant.alarms)
        self._found: Found = {}
        self._averages: object = None
        self._sensors_at = self._worded_at = -math.inf
        self._news = 0  # the newest entry or import that a sync has seen
        # Not the loop's own threads, for which a driver may be waiting.
        self._threads = ThreadPoolExecutor(4, "alarms")
        self._tasks: dict[str, asyncio.Future[None]] = {}
        self._begun_for: dict[str, object] = {}

    async def run(self) -> None:
        clock = self._live.clock
        try:
            # An alarm that stood at the last stop must not be raised again.
            await ends_within(_WAIT_FOR_RECORD, self._begin("sync", self.sync), clock)
            while True:
                self._begin_what_is_due()
                self.judge()
                if (store := self._live.store_if_open) and self._board.roll.needs_sync(store):
                    self._begin("sync", self.sync)
                await clock.sleep(_TICK)
        finally:
            last = asyncio.get_running_loop().run_in_executor(self._threads, self.sync)
            self._threads.shutdown(wait=False)
            await last

    def judge(self) -> None:
        live, board = self._live, self._board
        if live.plant is not self._scene.plant:
            self._reconfigure()
        scene, now, seconds = self._scene, live.clock.now(), live.clock.monotonic()
        conditions = dict(_EACH_SECOND)
        if seconds >= self._sensors_at + _SENSORS_EVERY:
            conditions["sensor"], self._sensors_at = devices.sensor, seconds
        if self.survey.averaged and board.averages is not self._averages:
            conditions["excursion"], self._averages = monitors.excursion, board.averages
        with board.trying("judging the alarms"):
            self._look(conditions, now)
        found, time = self._found | self.survey.found, stamp(now, scene.plant.zone)
        if changes := self._judge.changes(found, board.alarms, seconds, time):
            board.roll.change(changes)
        board.roll.reword(self._judge.messages)
        if uplink := live.uplink():
            problem, refused = (why and masked(why) for why in (uplink.problem, uplink.refused))
            health = {"connected": uplink.connected, "problem": problem, "refused": refused}
            board.roll.note(UPLINK_NOTE, health)
        board.evaluated, board.beats = seconds, board.beats + 1

    def sync(self) -> None:
        live, roll, seconds = self._live, self._board.roll, self._live.clock.monotonic()
        with self._board.trying("recording the alarms"), live.borrow_store() as store:
            if store is None:
                return
            if with_wording := seconds >= self._worded_at + _WORDING_EVERY:
                self._worded_at = seconds
            seen = roll.seen
            roll.sync(store, live.plant.site.id, with_wording=with_wording)
            if roll.seen != seen:
                self._news = newest_news(store)

    def _look(self, conditions: Mapping[Kind, Condition], now: Millis) -> None:
        """Every condition has its turn, and then the first fault, if any, is raised."""
        faults = []
        for press in self._scene.plant.presses.values():
            self._scene.runs(press.running, now)  # so that it is known how each was last seen
        for kind, condition in conditions.items():
            try:
                self._found[kind] = list(condition(self._scene, now))
            except Exception as error:
                self._found.pop(kind, None)
                faults.append(error)
        if faults:
            raise faults[0]

    def _reconfigure(self) -> None:
        earlier, plant = self._scene, self._live.plant
        self._scene = Scene(plant, self._live, self._board, dismissed=earlier.dismissed)
        self._scene.last_seen = dict(earlier.last_seen)
        self.survey, self._found, self._sensors_at = Survey(self._scene), {}, -math.inf
        self._judge.reconfigure(plant.alarms)

    def _begin_what_is_due(self) -> None:
        """The averages go first, and never wait for the rest."""
        survey, now = self.survey, self._live.clock.now()
        settled = now if now % MINUTE >= STORED_WITHIN else now - now % MINUTE - 1
        minute = (
            settled // MINUTE,
            survey,
            self._news,
            self._live.store_if_open,
            self._scene.record_is_behind,
        )
        for name, work in (
            ("averages", survey.averages),
            ("meters", survey.meters),
            ("periods", survey.periods),
        ):
            waits = self._is_busy(name) or (name != "averages" and self._is_busy("averages"))
            if not waits and self._begun_for.get(name) != minute:
                self._begun_for[name] = minute
                self._begin(name, partial(work, settled))

    def _begin(self, name: str, work: Callable[[], None]) -> asyncio.Future[None]:
        if not self._is_busy(name):
            self._tasks[name] = asyncio.get_running_loop().run_in_executor(self._threads, work)
        return self._tasks[name]

    def _is_busy(self, name: str) -> bool:
        return name in self._tasks and not self._tasks[name].done()
