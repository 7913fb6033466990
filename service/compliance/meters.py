"""What each meter passed in a period.

Closing keeps that in the journal, so a twelve-month total does not go through a year's readings again.
A kept result is used only while nothing that could change it has been added or configured since.
"""

import hashlib
import json
from dataclasses import replace
from functools import cache

import numpy as np
from pydantic import TypeAdapter

from pressledger.service.compliance.history import History
from pressledger.service.rules.entries import MeterChange, Void
from pressledger.service.rules.metering import Assignment, Metered
from pressledger.service.rules.readings import Values
from pressledger.service.rules.results import Flag
from pressledger.service.rules.spans import Spans
from pressledger.service.rules.totalizers import Count
from pressledger.service.store.misdated import MISDATED
from pressledger.service.times import DAY, EARLIEST, LATEST, Millis, stamp, to_millis
from pressledger.service.version import VERSION

KIND = "metered"
_AT_A_TIME = 1 << 14  # increments: few enough to stay in the processor's cache


def metered(history: History, assignment: Assignment) -> Metered:
    return (
        _kept(history, assignment)
        or _kept_before_pruning(history, assignment)
        or _counted(history, assignment)
    )


def keep(history: History, assignment: Assignment) -> None:
    """For a period that has ended."""
    with history.store.reading():
        if _kept(history, assignment):
            return
        seen, result = history.store.head().seq, _counted(history, assignment)
    if result.settled and result.record.used is not None:
        start, end = _reach(assignment, result)
        body = {"seen": seen, "metered": _adapter().dump_python(result, mode="json", exclude_defaults=True)}
        history.store.journal.append(KIND, _key(assignment), body, start=start, end=end)


def _counted(history: History, assignment: Assignment) -> Metered:
    plant, meter, start, end = history.plant, assignment.meter, assignment.start, assignment.end
    if meter.mode == "bypass" or plant.never_controlled(meter.press, meter.station):
        bypassed = Spans.of(start, end)
    else:
        bypassed = Spans.of() if meter.mode else history.bypassed(meter.press, meter.station, start, end)
    thermometer = meter.temperature if assignment.by_volume else None
    count = history.count(
        meter.point, start, end, assignment.cuts(bypassed), every_increment=bool(thermometer)
    )

    temperatures = _temperatures(history, thermometer, count) if thermometer else None
    result = assignment.metered(count, temperatures, bypassed, history.now)
    if history.is_pruned([meter.point], start):  # only a twelve-month total looks back this far
        message = f"Its readings of {assignment.period.name} were pruned, so its use then is unknown."
        flag = Flag(code="meter_gap", subject=meter.point, message=message, blocking=True)
        return replace(result, flags=(flag,), settled=False)
    return result


def _temperatures(history: History, point: str, count: Count) -> Values:
    means = (
        history.signal_in_detail(point, piece.flowing, "degC").means_between(piece.time)
        for piece in count.pieces(_AT_A_TIME)
    )
    return np.concatenate([np.empty(0), *means])


def _kept(history: History, assignment: Assignment) -> Metered | None:
    store = history.store
    record = store.journal.latest(KIND, _key(assignment))
    if record is None or history.now < assignment.period.end:
        return None
    start, end, seen = record.start, record.end, record.body["seen"]
    for kind in ("readings_import", MISDATED):
        if store.journal.find(kind, start=start, end=end, after=seen, limit=1):
            return None
    voided = (
        store.entries.get(entry.fact.entry) for entry in store.entries.find(Void, start, end, after=seen)
    )
    changes = [*store.entries.find(MeterChange, start, end, after=seen), *voided]
    if any(entry and isinstance(entry.fact, MeterChange) for entry in changes):
        return None
    return _adapter().validate_python(record.body["metered"])


def _kept_before_pruning(history: History, assignment: Assignment) -> Metered | None:
    """With the readings gone, what an earlier release or configuration made of them is all that there is."""
    meter = assignment.meter
    if not history.is_pruned([meter.point], assignment.start):
        return None
    records = history.store.journal.find(KIND, start=assignment.start, end=assignment.end, newest_first=True)
    named = (one for one in records if one.key.startswith(f"{meter.point}/{assignment.period.name}/"))
    results = (_adapter().validate_python(one.body["metered"]) for one in named)
    start = stamp(assignment.start, history.plant.zone)
    return next((one for one in results if (one.record.start, one.record.use) == (start, meter.use)), None)


def _reach(assignment: Assignment, result: Metered) -> tuple[Millis, Millis]:
    """The time in which a new reading could change the result: all of it, beyond an edge left unread."""
    record, zone = result.record, assignment.plant.zone
    times = [to_millis(reading.time, zone) for reading in (*record.around_start, *record.around_end)]
    first, last = min(times), max(times)
    return (first - DAY if first <= assignment.start else EARLIEST), (
        last + DAY if last >= assignment.end else LATEST
    )


def _key(assignment: Assignment) -> str:
    plant, meter = assignment.plant, assignment.meter
    points = [meter.point, *filter(None, [meter.temperature]), *plant.bypasses(meter.press, meter.station)]
    totalizer = plant.points[meter.point]
    inputs = [
        VERSION,
        meter.model_dump(mode="json"),
        (str(totalizer.max_rate), totalizer.rollover, plant.never_controlled(meter.press, meter.station)),
        [(*plant.series(point), plant.max_age(point)) for point in points],
        (plant.zone.key, assignment.period.start, assignment.period.end),
    ]
    digest = hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:16]
    return f"{meter.point}/{assignment.period.name}/{digest}"


@cache
def _adapter() -> TypeAdapter[Metered]:
    return TypeAdapter(Metered)
