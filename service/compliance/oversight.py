"""How a source's monitors did in a period, and what that means for its balance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from pressledger.service.compliance.history import History
from pressledger.service.compliance.monitoring import monitored_efficiency, track
from pressledger.service.rules.entries import Usage
from pressledger.service.rules.excursions import Track
from pressledger.service.rules.monitors import monitors_of, presses_by_control
from pressledger.service.rules.periods import Period
from pressledger.service.rules.results import Flag, MonitorTime
from pressledger.service.rules.spans import Spans
from pressledger.service.rules.worksheet import APPLIED, Facts, Worksheet, above
from pressledger.service.times import HOUR, MINUTE
from pressledger.service.wording import duration

_TRIAL_RUN = HOUR  # a press can turn for less than this in a month without anyone asking what it applied


@dataclass(frozen=True, eq=False)
class Oversight:
    history: History
    name: str
    period: Period
    tracked: list[Track] | None = None  # its monitors, already tracked over a range that holds the period

    @cached_property
    def tracks(self) -> list[Track]:
        if self.tracked is not None:
            return self.tracked
        monitors = monitors_of(self.history.plant, self.name)
        return [track(self.history, monitor, *self._range) for monitor in monitors]

    @cached_property
    def times(self) -> tuple[MonitorTime, ...]:
        return tuple(each.time_in(*self._range) for each in self.tracks)

    @cached_property
    def cems(self) -> dict[str, tuple[float, MonitorTime]]:
        plant = self.history.plant
        return {
            control: monitored_efficiency(self.history, control, presses, *self._range)
            for control, presses in presses_by_control(plant, self.name).items()
            if plant.controls[control].cems
            and plant.sources[self.name].rule in ("kk-publication", "kk-packaging")
        }

    @property
    def parameter_failed(self) -> bool:
        return any(each.failures_ending_in(*self._range)[1] for each in self.tracks)

    @property
    def settled(self) -> bool:
        """Whether readings still to come can no longer draw its last minutes into an excursion."""
        return all(each.final_until(self.period.end) for each in self.tracks)

    def flags(self, facts: Facts, sheet: Worksheet) -> list[Flag]:
        source = self.history.plant.sources[self.name]
        flags = [flag for each in self.tracks for flag in self._parameter_flags(each)]
        watched = dict.fromkeys(
            [*(press for each in self.tracks for press in each.monitor.presses), *sheet.rests_on]
        )
        for press in watched:
            flags += self._running_flags(press, sheet)
        if self.history.now >= self.period.end:
            flags += self._usage_flags([press for press in source.presses if not facts.on([press], APPLIED)])
        if source.rule == "rr":
            flags += self._line_flags(source.presses[0])

        for time in (*self.times, *(time for _, time in self.cems.values())):
            if above(time.downtime_percent, source.max_downtime):
                message = (
                    f"Its {time.parameter} ({time.point}) was unknown for {time.downtime_percent:.1f} % of "
                    f"operating time, over the {source.max_downtime:g} % allowed; import its readings."
                )
                flags.append(self._gap(time.subject, message, sheet))
        return flags

    @property
    def _range(self) -> tuple[int, int]:
        return self.period.start, self.period.end

    def _gap(self, subject: str, message: str, sheet: Worksheet) -> Flag:
        """A gap undoes a pass that rests on the monitors. What fails anyway still exceeds."""
        blocking = sheet.passes and bool(sheet.rests_on)
        return Flag(code="monitor_gap", subject=subject, message=message, blocking=blocking)

    def _parameter_flags(self, each: Track) -> list[Flag]:
        monitor, flags = each.monitor, []
        failing, unexcused = each.failures_ending_in(*self._range)
        if failing:
            excused = "all excused" if not unexcused else f"{unexcused} of them not excused"
            message = (
                f"Its {monitor.parameter} ({monitor.point}) failed {failing} three-hour periods, {excused}"
            )
            flags.append(
                Flag(code="excursion", subject=monitor.subject, message=f"{message}; {monitor.citation}.")
            )
        counted = each.counted.between(*self._range)
        if len(counted) and not monitor.limit_at(int(counted.start[0])).is_set:
            message = (
                f"Its {monitor.parameter} ({monitor.point}) was not judged while no test gave it a limit."
            )
            flags.append(Flag(code="missing_test", subject=monitor.subject, message=message))
        return flags

    def _running_flags(self, press: str, sheet: Worksheet) -> list[Flag]:
        ran, flags = self.history.operation(press, *self._range), []
        if ran.may_run:
            message = (
                f"It may have run unseen for {_length(ran.may_run)}, which counts as monitor downtime; "
                "if it was stopped, say so with `pressledger enter stop`."
            )
            flags.append(Flag(code="running_unknown", subject=press, message=message))
        if press in sheet.rests_on and not ran.time:
            message = (
                "Material was used on it, but it has no operating time; import its running point's readings."
            )
            flags.append(self._gap(press, message, sheet))
        return flags

    def _usage_flags(self, unused: Sequence[str]) -> Iterator[Flag]:
        """A month whose usage was never imported must not pass for one in which nothing was used."""
        rows = (
            (entry.fact for entry in self.history.store.entries.find(Usage, *self._range)) if unused else ()
        )
        spoken_for = {row.press for row in rows if row.use in APPLIED and row.date in self.period.dates}
        for press in unused:
            ran = self.history.operation(press, *self._range).runs
            if press not in spoken_for and ran.length >= _TRIAL_RUN:
                message = (
                    f"{press} ran for {_length(ran)} in {self.period.name}, with no material on record; "
                    "import its usage, or enter an amount of 0 if it applied none."
                )
                yield Flag(code="no_usage", subject=press, message=message)

    def _line_flags(self, line: str) -> list[Flag]:
        """Under RR these are reported, and change no status."""
        press, flags = self.history.plant.presses[line], []
        if not press.bypass_points and not press.hood:
            return []
        ran, bypassed = self.history.operation(line, *self._range).time, Spans.of()
        for station in (None, *press.stations):
            bypassed |= self.history.bypassed(line, station, *self._range)
        if bypassed := bypassed & ran:
            message = f"It coated for {_length(bypassed)} with a bypass open or unknown."
            flags.append(Flag(code="bypassed", subject=line, message=message))
        if press.hood and (off := ran - self.history.signal(press.hood, *self._range).when(True)):
            message = f"It coated for {_length(off)} with its hood off or unknown, 60.445(g)."
            flags.append(Flag(code="hood_off", subject=line, message=message))
        return flags


def _length(spans: Spans) -> str:
    return duration(max(spans.length / MINUTE, 1))
