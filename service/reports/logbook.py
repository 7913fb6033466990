"""What people have entered that bears on one source in a report's term."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from pressledger.service.plant.equipment import PerformanceTest
from pressledger.service.reports.basis import Basis
from pressledger.service.reports.model import Alteration, Check, Incident
from pressledger.service.rules.entries import (
    Audit,
    Calibration,
    Change,
    Entry,
    Inspection,
    Malfunction,
    MeterChange,
)
from pressledger.service.rules.monitors import all_monitors
from pressledger.service.rules.results import Excursion
from pressledger.service.rules.rulebook import Scope
from pressledger.service.times import MINUTE, local, stamp, to_millis


class Logbook:
    def __init__(self, basis: Basis) -> None:
        self._basis, self._zone, self._entries = basis, basis.plant.zone, basis.history.store.entries

    @cached_property
    def _names(self) -> set[str]:
        """The source's presses, controls and points, under each configuration that the term has had."""
        source, names = self._basis.source, set[str | None]()
        for history in {part.history for part in self._basis.parts}:
            plant = history.plant
            names.update(
                point for each in all_monitors(plant) if each.source == source for point in each.points
            )
            if source not in plant.sources:
                continue
            scope = Scope(plant, source)
            names.update(
                p for meter in plant.meters if scope.needs(meter) for p in (meter.point, meter.temperature)
            )
            for name in scope.presses:
                press = plant.presses[name]
                names.update((name, press.control, press.running, press.hood, *press.bypass_points))
                if press.control:
                    control = plant.controls[press.control]
                    names.update(
                        (control.temperature, control.bed_outlet, *dict(control.cems or ()).values())
                    )
        return set(filter(None, names))

    def incidents(self, excursions: Sequence[Excursion]) -> list[Incident]:
        start, end = self._basis.span
        spans = [(to_millis(each.start, self._zone), to_millis(each.end, self._zone)) for each in excursions]
        found = [
            Incident(
                entry=entry.id,
                by=entry.by,
                event=fact.event,
                subject=fact.subject,
                type=fact.type,
                start=stamp(fact.start, self._zone),
                end=stamp(fact.end, self._zone),
                minutes_inside=(min(fact.end, end) - max(fact.start, start)) / MINUTE,
                description=entry.why,
                action=fact.action,
                plan=fact.plan,
                in_excursion=any(first < fact.end and fact.start < last for first, last in spans),
            )
            for entry in self._entries.find(Malfunction, start, end)
            if (fact := entry.fact).subject in self._names and fact.end > start
        ]
        return sorted(found, key=lambda incident: incident.start)

    def checks(self, kind: str | None = None) -> list[Check]:
        """Gives notice of each that casts doubt on the readings before it."""
        span, term = self._basis.span, self._basis.term
        entries: list[Entry[Calibration | Inspection | Audit]] = [
            *self._entries.find(Calibration, *span),
            *self._entries.find(Inspection, *span),
            *self._entries.find(Audit, *span),
        ]
        checks = [_check(entry) for entry in sorted(entries, key=lambda entry: (entry.fact.date, entry.id))]
        checks = [
            each
            for each in checks
            if each.date in term and kind in (None, each.kind) and each.subject.split("/")[0] in self._names
        ]
        for each in checks:
            if each.calibration and each.calibration.found_within is False:
                message = f"{each.subject} was found outside its accuracy on {each.date}"
                self._basis.note(
                    "out_of_accuracy", f"{message}; its earlier readings are used as they were read."
                )
            elif not each.passed:
                self._basis.note("failed_check", f"The {each.kind} of {each.subject} failed on {each.date}.")
        return checks

    def changes(self, checks: Sequence[Check]) -> list[Alteration]:
        """Those that were entered as such, and those that the record shows by itself."""
        basis = self._basis
        found = [
            Alteration(date=entry.fact.date, description=entry.why)
            for entry in self._entries.find(Change, *basis.span)
            if entry.fact.source in (None, basis.source)
        ]
        found += (
            Alteration(
                date=local(entry.fact.time, self._zone).date(),
                description=f"The meter {entry.fact.point} was replaced or reset: {entry.why}",
            )
            for entry in self._entries.find(MeterChange, *basis.span)
            if entry.fact.point in self._names
        )
        found += (
            Alteration(date=each.date, description=f"The instrument {each.subject} was replaced: {each.note}")
            for each in checks
            if each.calibration and each.calibration.replaced
        )
        found += (
            Alteration(date=test.date, description=f"A performance test of {subject} came into force.")
            for subject, tests in tested(basis)
            for test in tests
        )
        return sorted((each for each in found if each.date in basis.term), key=lambda each: each.date)


def tested(basis: Basis) -> Iterator[tuple[str, Sequence[PerformanceTest]]]:
    """The source, its presses and their controls, each with its tests."""
    plant = basis.plant
    if basis.source in plant.sources:
        source = plant.sources[basis.source]
        controls = filter(None, dict.fromkeys(plant.presses[press].control for press in source.presses))
        yield from ((f"control {name}", plant.controls[name].tests) for name in controls)
        yield from ((f"press {name}", plant.presses[name].tests) for name in source.presses)
        yield f"source {basis.source}", source.tests


def _check(entry: Entry[Calibration | Inspection | Audit]) -> Check:
    fact = entry.fact
    match fact:
        case Calibration():
            subject = fact.point
        case Inspection():
            subject = f"{fact.press}/{fact.station}" if fact.station else fact.press
        case Audit():
            subject = fact.control
    return Check(
        entry=entry.id,
        by=entry.by,
        kind=fact.kind,
        date=fact.date,
        subject=subject,
        passed=fact.passed,
        note=entry.why,
        safeguard=fact.safeguard if isinstance(fact, Inspection) else None,
        calibration=fact if isinstance(fact, Calibration) else None,
    )
