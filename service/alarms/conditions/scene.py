"""What the conditions look at."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pressledger.drivers import Quality
from pressledger.service.acquisition.live import Live
from pressledger.service.alarms.board import Board
from pressledger.service.alarms.findings import key_of
from pressledger.service.plant.alarms import Kind
from pressledger.service.plant.model import Plant
from pressledger.service.rules.monitors import Monitor, all_monitors
from pressledger.service.times import Millis


@dataclass(eq=False)
class Scene:
    """The daemon under one configuration, and what the conditions remember of it."""

    plant: Plant
    live: Live
    board: Board
    last_seen: dict[str, bool] = field(default_factory=dict)  # each running point, when it was last known
    bad_readings: dict[str, int] = field(default_factory=dict)  # each device's count at the last look
    dismissed: Path | None = None  # the damaged database that someone has acknowledged
    _ages: dict[str, int] = field(default_factory=dict)

    @cached_property
    def monitors(self) -> dict[str, Monitor]:
        return {monitor.key: monitor for monitor in all_monitors(self.plant)}

    @cached_property
    def points_by_device(self) -> dict[str | None, list[str]]:
        found: dict[str | None, list[str]] = {}
        for name, point in self.plant.points.items():
            found.setdefault(point.device, []).append(name)
        return found

    @cached_property
    def valves(self) -> list[str]:
        """Those whose position comes from two limit switches."""
        return [name for name, point in self.plant.points.items() if point.open]

    @property
    def record_is_behind(self) -> bool:
        return bool(self.live.writer.problem) or not self.live.readings_count

    def is_active(self, kind: Kind, subject: str) -> bool:
        alarm = self.board.roll.by_key.get(key_of(kind, subject))
        return alarm is not None and not alarm.cleared

    def value(self, point: str, now: Millis) -> float | None:
        """None unless the newest reading is good and still stands."""
        sample = self.live.latest.get(point) or self.board.unpolled.get(point)
        if sample is None or sample.quality is not Quality.GOOD:
            return None
        age = self._ages.get(point) or self._ages.setdefault(point, self.plant.max_age(point))
        return sample.value if abs(now - sample.time) <= age else None

    def runs(self, point: str | None, now: Millis) -> bool | None:
        """By a running point. When it is unknown, a press that was last seen running still runs."""
        if point is None:
            return None
        if (value := self.value(point, now)) is not None:
            self.last_seen[point] = bool(value)
            return bool(value)
        if (ran := self.last_seen.get(point)) is False and self.plant.points[point].when_unknown is None:
            return None
        return ran

    def is_stopped(self, monitor: Monitor, now: Millis) -> bool:
        gates = [self.plant.presses[press].running for press in monitor.presses] or [monitor.during]
        return all(self.runs(gate, now) is False for gate in gates)
