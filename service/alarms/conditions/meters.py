"""A totalizer that resets or jumps, stands still while its press runs, or has grown too coarse to count."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import or_

import numpy as np

from pressledger.drivers import Address, Quality
from pressledger.drivers.registry import find_driver
from pressledger.service.acquisition.latest import Sample
from pressledger.service.alarms.conditions.scene import Scene
from pressledger.service.alarms.findings import Finding, key_of
from pressledger.service.compliance.history import History
from pressledger.service.plant.fields import millis
from pressledger.service.plant.instruments import Meter
from pressledger.service.rules.metering import register_of
from pressledger.service.rules.rulebook import Scope
from pressledger.service.rules.spans import Spans
from pressledger.service.rules.totalizers import GLITCH_READINGS, GLITCH_TIME, Event
from pressledger.service.times import DAY, EARLIEST, HOUR, LATEST, MINUTE, SECOND, Millis, to_millis, wall
from pressledger.service.wording import amount, duration

_LOOKS_BACK = 62 * DAY  # this period and the last, whose balance a step leaves incomplete
# A float that is added to each second stops short of a slow flow once its step is this share of the most.
_COARSE = 0.1
_PARAGRAPHS = {
    "qq": "60.433(a)(3)",
    "rr": "60.445(b)",
    "kk-publication": "63.824(b)(1)(i)",
    "kk-packaging": "63.825(c)(1)",
}


@dataclass(eq=False)
class MeterWatch:
    """One totalizer. The record is counted only when the newest reading gives a reason, and each hour."""

    scene: Scene
    point: str
    _steps: list[Event] = field(default_factory=list)
    _last: Sample | None = None  # the newest good reading at the last look
    _counted: Millis | None = None
    _suspect_until: Millis = EARLIEST
    _flowed: Millis | None = None  # when it last counted anything
    _could_be_flat: Millis = EARLIEST

    def look(self, history: History, afresh: bool) -> None:
        """`afresh` after an entry or an import, which can change what past readings mean."""
        scene, now, last = self.scene, history.now, self._last
        sample = scene.live.latest.get(self.point) or scene.board.unpolled.get(self.point)
        if sample and sample.value is not None and sample.quality is Quality.GOOD:
            step = sample.value - last.value if last and last.value is not None else None
            register = register_of(scene.plant, self.point)
            elapsed = sample.time - last.time if last else 0
            if step is None or not (register.in_line(step, elapsed) or register.jitters(step)):
                self._suspect_until = now + 2 * MINUTE
            elif step > 0:
                self._flowed = sample.time
            # Through jitter the highest value stands, or a stuck meter would seem to flow.
            jitters = step is not None and register.jitters(step)
            self._last = last._replace(time=sample.time) if last and jitters else sample
        if afresh or self._counted is None or now < self._counted:
            alarm = scene.board.roll.by_key.get(key_of("meter_step", self.point))
            self._count(history, min(now - _LOOKS_BACK, alarm.occurrence - HOUR if alarm else now))
        elif (
            now <= self._suspect_until or now >= self._counted + HOUR or any(s.undecided for s in self._steps)
        ):
            starts = [
                self._counted - GLITCH_TIME,
                *(step.before.time for step in self._steps if step.undecided),
            ]
            self._count(history, min(starts))

    def _count(self, history: History, start: Millis) -> None:
        count = history.count(self.point, start, history.now)
        steps = [e for e in count.events if e.kind in ("reset", "jump") and e.after.time >= start]
        self._steps = [step for step in self._steps if step.after.time < start] + steps
        if len(flowing := np.flatnonzero(np.diff(count.used) > 0)):
            self._flowed = min(max(int(count.time[flowing[-1] + 1]), self._flowed or EARLIEST), history.now)
        elif self._flowed is None and len(count.time):
            self._flowed = int(count.time[0])
        last = self._last  # it may not be in the record yet
        if last and len(count.time) and last.time > count.time[-1] and (last.value or 0) > count.level[-1]:
            self._flowed = min(last.time, history.now)
        self._counted, self._could_be_flat = history.now, EARLIEST

    def step(self, history: History) -> Iterator[Finding]:
        plant, point = self.scene.plant, self.point
        if not (steps := [s for s in self._steps if self._in_use(s.after.time) and self._stays(history, s)]):
            message = f"Meter {point}'s step is recorded, or was only a glitch{self._citation}."
            yield Finding(point, False, message)
            return
        step, unit = steps[-1], plant.series(point).unit
        before, after = (amount(mark.value, unit, 9) for mark in (step.before, step.after))
        did = "was reset" if step.kind == "reset" else f"jumped faster than {plant.points[point].max_rate}"
        others = f", and stepped {len(steps) - 1} more times before" if len(steps) > 1 else ""
        message = (
            f"Meter {point} {did}, from {before} to {after} at {wall(step.after.time, plant.zone)}{others}; "
            f"the balance is incomplete until that is recorded{self._citation}."
        )
        yield Finding(point, True, message, occurrence=step.after.time)

    def flat(self, history: History) -> Iterator[Finding]:
        plant, point, now = self.scene.plant, self.point, history.now
        if not (presses := self._presses(now)) or not plant.points[point].device:
            return
        if self._flowed is None or (value := self.scene.value(point, now)) is None or self._steps_now:
            yield Finding(point, None)
            return
        longest, ran = millis(plant.alarms.flat_after), 0
        if now >= max(self._flowed + longest, self._could_be_flat):
            runs: Spans = reduce(or_, (history.operation(press, self._flowed, now).runs for press in presses))
            ran = runs.length
            self._could_be_flat = now + longest - ran
        total = amount(value, plant.series(point).unit, 9)
        if ran >= longest:
            since, long = wall(self._flowed, plant.zone), duration(longest / MINUTE)
            message = (
                f"Meter {point} has stood at {total} since {since}, while {' or '.join(presses)} ran for "
                f"over {long}{self._citation}."
            )
            yield Finding(point, True, message)
        else:
            yield Finding(point, False, f"Meter {point} counts again, and is at {total}.")

    def coarse(self, history: History) -> Iterator[Finding]:
        plant, point = self.scene.plant, self.point
        if not self._address or not self._in_use(history.now):
            return
        if (value := self.scene.value(point, history.now)) is None:
            yield Finding(point, None)
            return
        settings, unit = plant.points[point], plant.series(point).unit
        if raw_step := self._address.resolution((value - settings.offset) / settings.scale):
            step, most = raw_step * abs(settings.scale), _COARSE * register_of(plant, point).max_rate * SECOND
            risk = ", so a slow flow is miscounted or missed" if step > most else ""
            message = f"Meter {point} is a float, which at {amount(value, unit, 7)} counts in steps of "
            yield Finding(point, step > most, f"{message}{amount(step, unit, 3)}{risk}.")

    @property
    def _steps_now(self) -> bool:
        return any(step.undecided for step in self._steps)

    def _stays(self, history: History, step: Event) -> bool:
        """The rule waits a quarter of an hour to tell a glitch. An operator should not have to."""
        if not step.undecided:
            return True
        series = self.scene.plant.series(self.point)
        since = history.store.readings.between(series, step.after.time, history.now + 1)
        return int(since.good.sum()) > GLITCH_READINGS

    def _in_use(self, at: Millis) -> list[Meter]:
        plant = self.scene.plant
        return [
            meter
            for meter in plant.meters
            if meter.point == self.point
            and (to_millis(meter.since, plant.zone) if meter.since else EARLIEST) <= at
            and at < (to_millis(meter.until, plant.zone) if meter.until else LATEST)
        ]

    def _presses(self, at: Millis) -> list[str]:
        """Those whose running makes it count. Cleaning solvent and waste flow only now and then."""
        return [
            name
            for meter in self._in_use(at)
            for name, press in self.scene.plant.presses.items()
            if (meter.use in ("coating", "dilution") and meter.press == name and meter.mode != "bypass")
            or (meter.use == "recovered" and press.control is not None and meter.control == press.control)
        ]

    @cached_property
    def _address(self) -> Address | None:
        point = self.scene.plant.points[self.point]
        if not point.device:
            return None
        model = find_driver(self.scene.plant.devices[point.device].driver).address_model
        address: Address = model.model_validate(point.model_extra)
        return address

    @cached_property
    def _citation(self) -> str:
        plant = self.scene.plant
        meters = [meter for meter in plant.meters if meter.point == self.point]
        rules = (
            source.rule
            for name, source in plant.sources.items()
            if any(map(Scope(plant, name).needs, meters))
        )
        paragraph = next((_PARAGRAPHS[rule] for rule in rules if rule in _PARAGRAPHS), None)
        return f" (40 CFR {paragraph})" if paragraph else ""
