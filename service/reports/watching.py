"""How a source's monitors did over a report's term."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from pressledger.service.compliance.history import History
from pressledger.service.compliance.monitoring import emission_flows
from pressledger.service.reports.basis import Basis
from pressledger.service.reports.model import MonitorSummary, Outage, ReportedExcursion, StatedLimit
from pressledger.service.rules.entries import Audit, Calibration, Downtime
from pressledger.service.rules.excursions import Track
from pressledger.service.rules.monitors import Monitor, presses_by_control
from pressledger.service.rules.readings import Mask
from pressledger.service.rules.summary import Marked, Tally, downtime_line, excess_line, outages
from pressledger.service.times import EARLIEST, MINUTE, Millis, local, stamp, to_millis
from pressledger.service.views.tables import when
from pressledger.service.wording import duration

_CEMS_RULES = ("kk-publication", "kk-packaging")


@dataclass
class _Watched:
    """One monitor, through each configuration that the term has had."""

    subject: str
    parameter: str
    point: str
    unit: str = ""
    citation: str = "40 CFR 63.828(a)(3)"
    points: tuple[str, ...] = ()
    limits: list[StatedLimit] = field(default_factory=list)
    pieces: list[Marked] = field(default_factory=list)


class Watch:
    def __init__(self, basis: Basis) -> None:
        self._basis, self._zone = basis, basis.plant.zone
        self._watched: dict[tuple[str, str, str], _Watched] = {}
        self._excursions: dict[tuple[str, str, str, Millis], ReportedExcursion] = {}
        self._operation: list[Marked] = []
        self._marks = basis.history.store.entries.find(Downtime, *basis.span)
        self.outages: list[Outage] = []
        self.tracks: list[Track] = []
        for stretch in basis.stretches():
            history, start, end = stretch
            self._add_operation(history, start, end)
            for tracked in basis.tracks(stretch):
                self._add_parameter(history, tracked, start, end)
            self._add_emission_monitors(history, start, end)
        self.outages.sort(key=lambda outage: outage.start)
        self.excursions = sorted(self._excursions.values(), key=lambda excursion: excursion.start)

    def whole_source(self) -> Tally | None:
        pieces = [*self._operation, *(piece for each in self._watched.values() for piece in each.pieces)]
        return Marked.together(pieces).tally() if pieces else None

    def monitors(self) -> list[MonitorSummary]:
        points = self._basis.plant.points  # today's: a make and model can be filled in afterwards
        return [
            MonitorSummary(
                subject=each.subject,
                parameter=each.parameter,
                point=each.point,
                unit=each.unit,
                instruments={
                    name: points[name].description if name in points else "no longer in use"
                    for name in each.points
                },
                limits=tuple(dict.fromkeys(each.limits)),
                citation=each.citation,
                last_check=self._last_check(each),
                tally=Marked.together(each.pieces).tally(),
            )
            for each in self._watched.values()
        ]

    def require_causes(self) -> None:
        for each in self.excursions:
            if each.cause is None:
                what = f"The {each.parameter} excursion of {each.subject} from {when(each.start, self._zone)}"
                command = (
                    f"pressledger enter cause {each.subject} --at {each.start.isoformat(timespec='minutes')}"
                )
                self._basis.lacks("no_cause", f"{what} has no cause; give it with `{command}`.")

    def _add_operation(self, history: History, start: Millis, end: Millis) -> None:
        source = history.plant.sources.get(self._basis.source)
        for press in source.presses if source else ():
            if history.plant.presses[press].running:
                self._operation.append(Marked.clear(history.operation(press, start, end).time.minutes()))

    def _add_parameter(self, history: History, tracked: Track, start: Millis, end: Millis) -> None:
        monitor = tracked.monitor
        minutes, key = (
            tracked.minutes.between(start, end),
            (monitor.subject, monitor.parameter, monitor.point),
        )
        watched = self._watched.setdefault(
            key, _Watched(*key, monitor.unit, monitor.citation, monitor.points)
        )
        marked, failing = Marked.clear(minutes.start), tracked.counted.start[tracked.in_excursion]
        for each in tracked.excursions(start, end):
            first, last = to_millis(each.start, self._zone), to_millis(each.end, self._zone)
            its = failing[slice(*np.searchsorted(failing, (max(first, start), min(last, end))))]
            marked.excess[np.searchsorted(minutes.start, its)] = excess_line(each.cause)
            earlier = self._excursions.get((*key, first))
            inside = len(its) + (earlier.minutes_inside if earlier else 0)
            self._excursions[*key, first] = ReportedExcursion(**dict(each), minutes_inside=inside)

        gates = (monitor.during, *(history.plant.presses[press].running for press in monitor.presses))
        self._add_downtime(watched, marked, ~minutes.is_counted, {*monitor.points, *filter(None, gates)})
        watched.limits += self._limits(monitor, start, end)
        self.tracks.append(tracked)

        if end == self._basis.span[1] and not tracked.final_until(end):
            message = f"Readings still to come can draw the last hours of {monitor.point} into an excursion"
            self._basis.note(
                "unsettled", f"{message}, since a three-hour period runs on past this report's end."
            )
        judged_from = next((limit.since for limit in monitor.limits if limit.is_set), end)
        if unjudged := len(minutes.counted.between(start, judged_from)):
            message = f"The {monitor.parameter} of {monitor.subject} was not judged for {duration(unjudged)}"
            self._basis.note("no_limit", f"{message} of operation, while no test gave it a limit.")

    def _add_emission_monitors(self, history: History, start: Millis, end: Millis) -> None:
        plant, source = history.plant, self._basis.source
        if source not in plant.sources or plant.sources[source].rule not in _CEMS_RULES:
            return
        for control, presses in presses_by_control(plant, source).items():
            if cems := plant.controls[control].cems:
                points = tuple(dict.fromkeys(point for _, point in cems if point))
                key = (control, "cems", cems.outlet)
                watched = self._watched.setdefault(key, _Watched(*key, points=points))
                minutes, inlet, outlet = emission_flows(history, control, presses, start, end)
                gates = filter(None, (plant.presses[press].running for press in presses))
                self._add_downtime(
                    watched, Marked.clear(minutes), np.isnan(inlet + outlet), {*points, *gates}
                )

    def _add_downtime(self, watched: _Watched, marked: Marked, down: Mask, points: set[str]) -> None:
        """The reason can be entered for the monitor, or for the running point without which it is blind."""
        marks = [entry for entry in self._marks if entry.fact.point in points]
        for minutes, number in outages(marked.start, down, [entry.fact for entry in marks]):
            mark = None if number is None else marks[number]
            marked.downtime[minutes] = downtime_line(mark.fact.cause if mark else None)
            self.outages.append(
                Outage(
                    subject=watched.subject,
                    parameter=watched.parameter,
                    point=watched.point,
                    start=stamp(marked.start[minutes.start], self._zone),
                    end=stamp(marked.start[minutes.stop - 1] + MINUTE, self._zone),
                    minutes=minutes.stop - minutes.start,
                    cause=mark.fact.cause if mark else None,
                    note=mark.why if mark else None,
                )
            )
        watched.pieces.append(marked)

    def _limits(self, monitor: Monitor, start: Millis, end: Millis) -> Iterator[StatedLimit]:
        for limit in (
            monitor.limit_at(start),
            *(each for each in monitor.limits if start < each.since < end),
        ):
            if limit.is_set:
                since = local(limit.since, self._zone).date() if limit.since > EARLIEST else None
                yield StatedLimit(since=since, low=limit.low, high=limit.high)

    def _last_check(self, watched: _Watched) -> date | None:
        """Of a monitor with two points, that of the one which has waited longer."""
        entries, last_day = self._basis.history.store.entries, self._basis.term.last_day

        def latest(checks: Iterator[Audit | Calibration]) -> date | None:
            return max((each.date for each in checks if each.passed and each.date <= last_day), default=None)

        if watched.parameter == "cems":
            return latest(
                entry.fact for entry in entries.find(Audit) if entry.fact.control == watched.subject
            )
        calibrations = [entry.fact for entry in entries.find(Calibration)]
        days = [latest(each for each in calibrations if each.point == point) for point in watched.points]
        return min(filter(None, days)) if all(days) else None
