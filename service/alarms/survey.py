"""The alarms' work on the record. All of it blocks, so the engine gives it to threads."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import chain
from typing import TypeAlias

from pressledger.service.alarms import months
from pressledger.service.alarms.averages import average_of
from pressledger.service.alarms.conditions import box, periods
from pressledger.service.alarms.conditions.meters import MeterWatch
from pressledger.service.alarms.conditions.scene import Scene
from pressledger.service.alarms.findings import Finding
from pressledger.service.alarms.stored import last_good_value, stored_samples
from pressledger.service.compliance import revisions
from pressledger.service.compliance.dispatch import dispatch_excursions
from pressledger.service.compliance.history import History
from pressledger.service.compliance.monitoring import track
from pressledger.service.plant.alarms import Kind
from pressledger.service.rules.entries import MeterChange, Void
from pressledger.service.store import Store
from pressledger.service.store.entries import ENTRY
from pressledger.service.store.importing import READINGS_IMPORT
from pressledger.service.times import MINUTE, Millis

Found: TypeAlias = dict[Kind, Sequence[Finding]]

# What a person can add to the journal that changes an alarm.
_NEWS = (ENTRY, READINGS_IMPORT, revisions.KIND)
_METER_NEWS = ((ENTRY, MeterChange.kind), (ENTRY, Void.kind), (READINGS_IMPORT, None))


def newest_news(store: Store) -> int:
    with store.reading():
        return max(map(store.journal.latest_seq, _NEWS))


class Survey:
    """`averages`, `meters` and `periods` may run at once, but none beside itself."""

    def __init__(self, scene: Scene) -> None:
        self.found: Found = {}  # take a copy to go through it
        self.averaged = False
        self._scene = scene
        self._meters = [
            MeterWatch(scene, point) for point in dict.fromkeys(m.point for m in scene.plant.meters)
        ]
        self._meters_seen: object = None
        self._periods_seen: object = None
        self._dispatched: object = None

    def averages(self, now: Millis) -> None:
        """Each minute. They come from the record alone, so a restart changes none."""
        scene, plant = self._scene, self._scene.plant
        self._find("disk", partial(box.disk, scene))
        with self._history(now) as history:
            if history is None:
                return
            self._recall(history)
            with self._trying("working out the averages"), history.store.reading():
                tracks = (track(history, each, now - MINUTE, now) for each in scene.monitors.values())
                scene.board.averages = tuple(average_of(plant, each) for each in tracks)
                self.averaged = True

    def meters(self, now: Millis) -> None:
        """Each minute too, and the outbox with them."""
        with self._history(now) as history:
            if history is None:
                return
            self._find("outbox", partial(box.outbox, self._scene, history.store, now))
            with self._trying("watching the meters"):
                seen = history.store, [history.store.journal.latest(*each) for each in _METER_NEWS]
                for meter in self._meters:
                    with history.store.reading():
                        meter.look(history, afresh=seen != self._meters_seen)
                self._meters_seen = seen
                self._keep("meter_step", chain(*(meter.step(history) for meter in self._meters)))
                self._keep("meter_flat", chain(*(meter.flat(history) for meter in self._meters)))
                self._keep("meter_coarse", chain(*(meter.coarse(history) for meter in self._meters)))

    def periods(self, now: Millis) -> None:
        """What can take seconds is done every ten minutes, and when something has changed."""
        scene, board = self._scene, self._scene.board
        with self._history(now) as history:
            if history is None:
                return
            store = history.store
            with self._trying("sending excursions"):
                going = [each.excursion and each.excursion.start for each in board.averages]
                if (state := (store, newest_news(store), now // months.REFRESH, going)) != self._dispatched:
                    dispatch_excursions(history)
                    self._dispatched = state
            self._find("restated", partial(periods.restated, scene, history))
            with self._trying("working out the period so far"):
                if (seen := (store, newest_news(store), now // months.REFRESH)) != self._periods_seen:
                    self._find("due", partial(periods.due, scene, history))
                    board.months = tuple(months.month_of(history, name) for name in scene.plant.sources)
                    self._keep("month", periods.month(scene, history))
                    self._keep("downtime", periods.downtime(scene, history))
                    months.leave(store, board.months)
                    self._periods_seen = seen

    def _recall(self, history: History) -> None:
        """What the poller does not have: imported points, and whether a silent press was running."""
        scene, plant = self._scene, self._scene.plant
        with self._trying("reading the record"):
            imported = set(scene.points_by_device.get(None, ())) - set(scene.valves)
            scene.board.unpolled = stored_samples(plant, history.store, imported)
            for point in {press.running for press in plant.presses.values() if press.running}:
                if point not in scene.last_seen and (
                    (value := last_good_value(plant, history.store, point, history.now)) is not None
                ):
                    scene.last_seen.setdefault(point, bool(value))

    @contextmanager
    def _history(self, now: Millis) -> Iterator[History | None]:
        """None while the record lacks the newest readings: what it said last then stands."""
        scene = self._scene
        with scene.live.borrow_store() as store:
            yield None if store is None or scene.record_is_behind else History(scene.plant, store, now)

    def _find(self, kind: Kind, condition: Callable[[], Iterable[Finding]]) -> None:
        with self._trying(f"the {kind} alarm"):
            self._keep(kind, condition())

    def _keep(self, kind: Kind, findings: Iterable[Finding]) -> None:
        self.found[kind] = list(findings)

    def _trying(self, name: str) -> AbstractContextManager[None]:
        return self._scene.board.trying(name)
