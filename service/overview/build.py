"""Puts the overview together: from memory inside the daemon, and from the record anywhere else."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC

from pressledger.service.acquisition.latest import Sample
from pressledger.service.acquisition.live import Live
from pressledger.service.alarms import desk, months
from pressledger.service.alarms.averages import average_of
from pressledger.service.alarms.board import UPLINK_NOTE, Board, board_of, samples_of
from pressledger.service.alarms.states import Alarm
from pressledger.service.alarms.stored import stored_samples
from pressledger.service.compliance.history import History
from pressledger.service.compliance.monitoring import track
from pressledger.service.overview import views
from pressledger.service.overview.model import DeviceView, Overview, UplinkView
from pressledger.service.overview.tables import NOT_RUNNING
from pressledger.service.plant.fields import millis
from pressledger.service.plant.model import Plant
from pressledger.service.rules.monitors import all_monitors
from pressledger.service.store import Store
from pressledger.service.store.errors import StoreError
from pressledger.service.store.lock import daemon_running
from pressledger.service.times import MINUTE, SECOND, Millis, stamp, to_millis, wall

_EVALUATION_LAPSES = 30.0  # seconds
_STORING_LAPSES = 10 * SECOND


def overview(plant: Plant, store: Store | None, now: Millis, live: Live | None = None) -> Overview:
    """Inside the daemon it takes one small query, and does without a store that cannot be opened."""
    if live:
        return _from_memory(plant, store, now, live)
    assert store, "only the daemon can do without it"
    return Onlooker(plant, store).overview(now)


def _from_memory(plant: Plant, store: Store | None, now: Millis, live: Live) -> Overview:
    board, problems, uplink = board_of(live), [], live.uplink()
    if board.evaluated is not None and live.clock.monotonic() - board.evaluated > _EVALUATION_LAPSES:
        problems.append("Alarms are not being evaluated; see the daemon's log.")
    if problem := live.writer.problem:
        problems.append(f"Nothing is being stored, so the averages stand still: {problem}.")
    samples = samples_of(live)
    health = {key: getattr(uplink, key) for key in ("connected", "problem", "refused")} if uplink else {}
    return _assemble(plant, store, now, board, board.alarms, samples, health, problems, live, running=True)


class Onlooker:
    """The overview from outside the daemon. Asked again, it redoes only what may have changed."""

    def __init__(self, plant: Plant, store: Store) -> None:
        self._plant = plant
        self._store = store
        self._board = Board()
        self._minute: Millis | None = None

    def overview(self, now: Millis) -> Overview:
        plant, store, board = self._plant, self._store, self._board
        running = daemon_running(store.folder)
        with store.reading():
            alarms = tuple(desk.current(store, now))
            samples = stored_samples(plant, store, plant.points)
            health = (running and store.notes.get(UPLINK_NOTE)) or {}
            problems = self._problems(now, running)
            if self._minute != now // MINUTE:
                self._work_out(History(plant, store, now), running)
                self._minute = now // MINUTE
        return _assemble(plant, store, now, board, alarms, samples, health, problems, None, running=running)

    def _problems(self, now: Millis, running: bool) -> list[str]:
        if not running:
            return [NOT_RUNNING]
        plant, newest = self._plant, self._store.readings.newest_time()
        polled = {point.device for point in plant.points.values() if point.device}
        interval = min((millis(plant.devices[name].interval) for name in polled), default=None)
        if newest is not None and interval and now - newest > 2 * interval + _STORING_LAPSES:
            return [
                f"The daemon has stored nothing since {wall(newest, plant.zone)}, so alarms may be missing "
                "here; see its log, or the page."
            ]
        return []

    def _work_out(self, history: History, running: bool) -> None:
        plant, now, board = self._plant, history.now, self._board
        tracks = (track(history, monitor, now - MINUTE, now) for monitor in all_monitors(plant))
        board.averages = tuple(average_of(plant, each) for each in tracks)
        fresh = {
            month.balance.source: month
            for month in (*board.months, *(months.left(self._store) if running else ()))
            if 0 <= now - to_millis(month.as_of, UTC) <= months.REFRESH + MINUTE
            and now < to_millis(month.balance.end, UTC)
        }
        board.months = tuple(fresh.get(name) or months.month_of(history, name) for name in plant.sources)


def _assemble(
    plant: Plant,
    store: Store | None,
    now: Millis,
    board: Board,
    alarms: tuple[Alarm, ...],
    samples: Mapping[str, Sample],
    uplink: Mapping[str, object],
    problems: list[str],
    live: Live | None,
    *,
    running: bool,
) -> Overview:
    points = views.points(plant, samples, now)
    devices: tuple[DeviceView, ...] = (
        views.live_devices(plant, live.devices, points)
        if live
        else views.stored_devices(plant, points, alarms, running)
    )
    return Overview(
        site=plant.site.id,
        name=plant.site.name,
        time=stamp(now, plant.zone),
        running=running,
        started=stamp(live.started, plant.zone) if live else None,
        problems=tuple(problems),
        alarms=alarms,
        monitors=views.monitors(plant, board.averages, samples, now),
        presses=views.presses(plant, samples, now),
        months=views.months(plant, board.months, now),
        devices=devices,
        points=points,
        uplink=_uplink(plant, store, uplink),
    )


def _uplink(plant: Plant, store: Store | None, health: Mapping[str, object]) -> UplinkView:
    waiting = oldest = None
    with suppress(StoreError):  # the store has an alarm of its own
        waiting, oldest = store.outbox.backlog() if store else (None, None)
    return UplinkView.model_validate(
        dict.fromkeys(("connected", "problem", "refused"))
        | (dict(health) if plant.upstream else {})
        | {
            "configured": plant.upstream is not None,
            "waiting": waiting,
            "oldest": None if oldest is None else stamp(oldest, plant.zone),
        }
    )
