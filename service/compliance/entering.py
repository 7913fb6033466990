"""Checks what a person wants to enter against the record, for the command line and the page alike."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date
from math import isfinite

from pressledger.service.compliance import configurations
from pressledger.service.compliance.balances import balance
from pressledger.service.compliance.history import History
from pressledger.service.compliance.monitoring import excursions
from pressledger.service.compliance.revisions import revisions_on
from pressledger.service.errors import InputError, no_such
from pressledger.service.plant.accuracy import allowed_error, stated_error, tolerances
from pressledger.service.rules.bypasses import bypass_lines
from pressledger.service.rules.entries import (
    Acceptance,
    Audit,
    Calibration,
    Change,
    Downtime,
    DowntimeCause,
    Entry,
    Event,
    ExcessCause,
    ExcursionCause,
    Fact,
    Inspection,
    Malfunction,
    MeterChange,
    Plan,
    Sent,
    Stop,
    Void,
)
from pressledger.service.rules.metering import register_of
from pressledger.service.rules.periods import Period
from pressledger.service.rules.report_kinds import KINDS
from pressledger.service.rules.results import Excursion
from pressledger.service.rules.verdict import ACCEPTABLE
from pressledger.service.times import DAY, Millis, local, to_millis, wall
from pressledger.service.wording import amount

LONGEST_TEXT = 2_000
MOST_REFERENCES = 20
# How far ahead a span can be marked. A calibration is marked as it begins; a mistyped year must not be.
AHEAD = DAY
_NOT_TEXT = re.compile("[\ud800-\udfff]")  # how Python passes on an argument that it cannot decode


def enter(history: History, facts: Sequence[Fact], by: str, why: str) -> list[Entry[Fact]]:
    if not by.strip() or not why.strip():
        raise InputError("an entry needs a name and a reason; say who makes it, and why")
    if max(len(by), len(why)) > LONGEST_TEXT:
        raise InputError(f"a name or a reason can have {LONGEST_TEXT:,} characters at most; shorten it")
    texts = (by, why, *(value for fact in facts for value in vars(fact).values() if isinstance(value, str)))
    if any(_NOT_TEXT.search(text) for text in texts):
        raise InputError(
            "the entry has bytes that are not UTF-8; set the terminal to UTF-8, and type it again"
        )
    entries = [Entry(fact=fact, at=history.now, by=by.strip(), why=why.strip()) for fact in facts]
    return history.store.entries.add(entries)


def known(what: str, name: str, names: Collection[str]) -> str:
    if name not in names:
        raise InputError(no_such(what, name, names))
    return name


def void(history: History, number: int) -> Void:
    entry = history.store.entries.get(number)
    if entry is None:
        raise InputError(f"there is no entry {number}; `pressledger entries` lists them")
    if isinstance(entry.fact, Void):
        raise InputError(f"entry {number} voids entry {entry.fact.entry}; to bring that back, enter it again")
    start, end = entry.fact.span
    if any(other.fact.entry == number for other in history.store.entries.find(Void, start, end)):
        raise InputError(f"entry {number} is already void")
    return Void(entry=number, start=start, end=end)


def meter_change(history: History, point: str, at: Millis, old: float, new: float) -> MeterChange:
    """People know the time only roughly, so it is moved into the nearest step that the readings show."""
    plant = history.plant
    known("totalizer", point, [name for name, each in plant.points.items() if each.kind == "totalizer"])
    if not (isfinite(old) and isfinite(new)) or at > history.now:
        raise InputError(f"{point}: give a time that has passed, and the two readings as numbers")
    unit, register = plant.series(point).unit, register_of(plant, point)
    count = history.count(point, at - DAY, at + DAY, every_increment=True)
    steps = [
        event
        for event in count.events
        if event.kind in ("reset", "jump") and event.before.time - DAY <= at <= event.after.time + DAY
    ]
    if steps:
        step = min(steps, key=lambda event: max(event.before.time - at, at - event.after.time))
        sides = [step.before, step.after]
        if not step.before.time < at <= step.after.time:
            earlier, later = abs(old - step.before.value), abs(step.after.value - new)
            share = earlier / (earlier + later) if earlier else 0.0  # as if the flow had been even
            at = step.before.time + max(1, round(share * (step.after.time - step.before.time)))
    else:
        sides = [*count.around(at - 1)[:1], *count.around(at)[-1:]]

    for mark in sides:
        is_before = mark.time < at
        flow, elapsed = (old - mark.value if is_before else mark.value - new), abs(at - mark.time)
        if not (register.in_line(flow, elapsed) or register.wraps(flow, elapsed) or register.jitters(flow)):
            which, given = ("old", old) if is_before else ("new", new)
            raise InputError(
                f"{point} read {amount(mark.value, unit, 9)} at {wall(mark.time, plant.zone)}, so the "
                f"{which} reading at {wall(at, plant.zone)} cannot be {amount(given, unit, 9)}; check"
                " that reading and the time"
            )
    return MeterChange(point=point, time=at, old=old, new=new, unit=unit)


def acceptances(history: History, source: str, period: Period, codes: Collection[str]) -> list[Acceptance]:
    """Of the period's blocking flags with these codes."""
    blocking = {(flag.code, flag.subject) for flag in balance(history, source, period).flags if flag.blocking}
    for code in codes:
        if code not in {each for each, _ in blocking}:
            raise InputError(
                f"{source} {period.name}: {no_such('blocking flag', code, {c for c, _ in blocking})}"
            )
        if code not in ACCEPTABLE:
            raise InputError(f"{source} {period.name}: {code} cannot be accepted; supply what is missing")
    return [
        Acceptance(source=source, code=code, subject=subject, start=period.start, end=period.end)
        for code, subject in sorted(blocking)
        if code in codes
    ]


def downtime(history: History, point: str, start: Millis, end: Millis, cause: DowntimeCause) -> Downtime:
    known("point", point, history.plant.points)
    _check_span(history, start, end)
    return Downtime(point=point, start=start, end=end, cause=cause)


def stop(history: History, press: str, start: Millis, end: Millis) -> Stop:
    known("press", press, history.plant.presses)
    _check_span(history, start, end)
    return Stop(press=press, start=start, end=end)


def causes(
    history: History,
    subject: str,
    at: Millis,
    cause: ExcessCause,
    *,
    action: str = "",
    excused: bool = False,
    parameter: str | None = None,
    point: str | None = None,
) -> list[ExcursionCause]:
    """For the subject's excursion at that time. One event has one cause, under whichever rules it failed."""
    zone = history.plant.zone
    # Reports judge a closed period by the configuration that it was closed with, so that is tried too.
    kept = dict.fromkeys(revision.configuration for revision in reversed(revisions_on(history.store, at)))
    found: list[Excursion] = []
    for plant in (history.plant, *(configurations.kept(history.store, number) for number in kept)):
        found = found or [
            each
            for each in excursions(replace(history, plant=plant), at, at + 1)
            if each.subject == subject and parameter in (None, each.parameter) and point in (None, each.point)
        ]
    if not found:
        raise InputError(
            f"{subject} has no excursion at {wall(at, zone)}; `pressledger excursions` lists them"
        )
    if len(action) > LONGEST_TEXT:
        raise InputError(f"an action can have {LONGEST_TEXT:,} characters at most; shorten it")
    watched = sorted({(each.parameter, each.point) for each in found})
    if excused and len(watched) > 1:
        choices = ", ".join(f"{name} of {its_point}" for name, its_point in watched)
        raise InputError(
            f"{subject} had several excursions then ({choices}); say which is excused, with --parameter"
        )
    return [
        ExcursionCause(
            subject=subject,
            parameter=name,
            point=its_point,
            start=min(
                to_millis(each.start, zone)
                for each in found
                if (each.parameter, each.point) == (name, its_point)
            ),
            end=max(
                to_millis(each.end, zone)
                for each in found
                if (each.parameter, each.point) == (name, its_point)
            ),
            cause=cause,
            action=action,
            excused=excused,
        )
        for name, its_point in watched
    ]


def calibration(
    history: History,
    point: str,
    day: date,
    reference: Sequence[float],
    as_found: Sequence[float],
    as_left: Sequence[float] = (),
    *,
    replaced: bool = False,
) -> Calibration:
    """In the point's unit. With no `as_left`, nothing was adjusted."""
    plant = history.plant
    known("instrument", point, [name for name, each in plant.points.items() if each.kind != "state"])
    if replaced and not as_left:
        raise InputError(f"{point}: it was replaced, so give what the new one showed, as left")
    as_left = as_left or as_found
    if not 0 < len(reference) == len(as_found) == len(as_left) <= MOST_REFERENCES:
        raise InputError(
            f"{point}: give one as-found and one as-left value for each reference value, "
            f"of which there can be {MOST_REFERENCES} at most"
        )
    if not all(abs(value) < 1e15 for value in (*reference, *as_found, *as_left)):
        raise InputError(f"{point}: give each value as a number, in {plant.series(point).unit}")
    citations = [each.citation for each in tolerances(plant, point)]
    error_at = allowed_error if citations else stated_error
    allowed = tuple(error for value in reference if (error := error_at(plant, point, value)) is not None)
    return Calibration(
        date=_past(history, day),
        point=point,
        unit=plant.series(point).unit,
        reference=tuple(reference),
        as_found=tuple(as_found),
        as_left=tuple(as_left),
        allowed=allowed,
        basis=", ".join(citations) or ("the instrument" if allowed else ""),
        replaced=replaced,
    )


def inspection(
    history: History, press: str, day: date, *, station: str | None = None, passed: bool = True
) -> list[Inspection]:
    """Of one station's bypass; with no station, of every bypass on the press."""
    known("press", press, history.plant.presses)
    bypasses = [each for each in bypass_lines(history.plant) if each.press == press]
    if not bypasses:
        raise InputError(f"{press} has no bypass; give it or one of its stations a `bypass` or a `safeguard`")
    if station is not None:
        known("station with a bypass", station, [each.station for each in bypasses if each.station])
    return [
        Inspection(
            date=_past(history, day),
            press=press,
            station=each.station,
            safeguard=each.safeguard,
            passed=passed,
        )
        for each in bypasses
        if station in (None, each.station)
    ]


def audit(history: History, control: str, day: date, *, passed: bool = True) -> Audit:
    controls = history.plant.controls
    known("control with emission monitors", control, [name for name in controls if controls[name].cems])
    return Audit(date=_past(history, day), control=control, passed=passed)


def malfunction(
    history: History,
    subject: str,
    start: Millis,
    end: Millis,
    its_type: str,
    *,
    action: str,
    event: Event = "malfunction",
    plan: Plan | None = None,
) -> Malfunction:
    plant = history.plant
    known("press, control or point", subject, [*plant.presses, *plant.controls, *plant.points])
    _check_span(history, start, end)
    if not its_type.strip() or not action.strip():
        raise InputError(f"say what type of {event} it was, and what was done about it; the report asks both")
    if max(len(its_type), len(action)) > LONGEST_TEXT:
        raise InputError(f"a type or an action can have {LONGEST_TEXT:,} characters at most; shorten it")
    return Malfunction(
        subject=subject,
        start=start,
        end=end,
        event=event,
        type=its_type.strip(),
        action=action.strip(),
        plan=plan,
    )


def change(history: History, day: date, source: str | None = None) -> Change:
    if source is not None:
        known("source", source, history.plant.sources)
    return Change(date=_past(history, day), source=source)


def sent(history: History, report: str, source: str, period: str, day: date) -> Sent:
    plant = history.plant
    kind = KINDS[known("report", report, KINDS)]
    term = kind.term(plant, known(f"source with a {report} report", source, kind.sources(plant)), period)
    if day <= term.last_day:
        raise InputError(f"{term.name} runs until {term.last_day}, so its report cannot have gone on {day}")
    return Sent(date=_past(history, day), report=report, source=source, period=term.name)


def _past(history: History, day: date) -> date:
    if not date(1971, 1, 1) <= day <= local(history.now, history.plant.zone).date():
        raise InputError(f"{day} is not a day that has come, since 1971; check the date")
    return day


def _check_span(history: History, start: Millis, end: Millis) -> None:
    if end <= start:
        raise InputError("the span ends before it begins; check its two times")
    if end > history.now + AHEAD:
        raise InputError(
            f"the span ends {wall(end, history.plant.zone)}, over a day from now; check the date"
        )
