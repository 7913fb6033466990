"""Monitored parameters, minute by minute. Live, restarted and imported readings all come through here."""

from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from pressledger.service.compliance.history import History, Pruned
from pressledger.service.rules.averages import Minutes
from pressledger.service.rules.entries import ExcursionCause
from pressledger.service.rules.excursions import Track
from pressledger.service.rules.kk.equations import control_efficiency
from pressledger.service.rules.monitors import Monitor, all_monitors
from pressledger.service.rules.operating import Operation
from pressledger.service.rules.readings import Times, Values
from pressledger.service.rules.results import Excursion, MonitorTime
from pressledger.service.rules.spans import Spans
from pressledger.service.times import DAY, EARLIEST, HOUR, MINUTE, Millis

_FIRST_MARGIN = 8 * HOUR
_LONGEST_STOP = 31 * DAY  # after a longer one, averages begin afresh rather than miss what was pruned


def track(history: History, monitor: Monitor, start: Millis, end: Millis) -> Track:
    """The monitor over the range, and as far beyond it as its averages and excursions reach."""
    horizon = history.now - history.now % MINUTE  # the minute under way is not yet an operating minute
    start, end = min(start - start % MINUTE, horizon), min(end + -end % MINUTE, horizon)
    began = max(
        history.first_reading(monitor.point), min(map(history.first_reading, _gates(history, monitor)))
    )
    causes = [
        entry
        for entry in history.store.entries.find(ExcursionCause)
        if (entry.fact.subject, entry.fact.parameter, entry.fact.point)
        == (monitor.subject, monitor.parameter, monitor.point)
    ]
    first, last, margin = start - _FIRST_MARGIN, min(end + _FIRST_MARGIN, horizon), _FIRST_MARGIN
    minutes = _minutes(history, monitor, first, last)
    while True:
        result = Track(monitor, minutes, first, last, history.plant.zone, causes)
        margin *= 3
        if first > max(began, EARLIEST) and not result.whole_from(start):
            minutes, first = _minutes(history, monitor, first - margin, first) + minutes, first - margin
        elif last < horizon and not result.whole_until(end):
            further = min(last + margin, horizon)
            minutes, last = minutes + _minutes(history, monitor, last, further), further
        elif history.is_pruned(monitor.points, start - (0 if result.whole_from(start) else _LONGEST_STOP)):
            raise Pruned(history)
        else:
            return result


def excursions(history: History, start: Millis, end: Millis) -> list[Excursion]:
    """Those of every source and permit limit that overlap the range, each whole, oldest first."""
    with history.store.reading():
        tracks = (track(history, monitor, start, end) for monitor in all_monitors(history.plant))
        found = [excursion for each in tracks for excursion in each.excursions(start, end)]
    return sorted(found, key=lambda excursion: excursion.start)


def monitored_efficiency(
    history: History, control: str, presses: tuple[str, ...], start: Millis, end: Millis
) -> tuple[float, MonitorTime]:
    """E from a control's emission monitors, over the operating minutes in which all of them are known."""
    cems = history.plant.controls[control].cems
    assert cems
    _, inlet, outlet = emission_flows(history, control, presses, start, end)
    known = ~np.isnan(inlet + outlet)
    time = MonitorTime(
        subject=control,
        parameter="cems",
        point=cems.outlet,
        operating_minutes=len(known),
        downtime_minutes=int((~known).sum()),
        excursion_minutes=0,
    )
    return control_efficiency(inlet=float(inlet[known].sum()), outlet=float(outlet[known].sum())), time


def emission_flows(
    history: History, control: str, presses: tuple[str, ...], start: Millis, end: Millis
) -> tuple[Times, Values, Values]:
    """A control's operating minutes, and concentration × flow into it and out of it in each."""
    plant, cems = history.plant, history.plant.controls[control].cems
    assert cems
    ran = _any_of(history, presses, start, min(end, history.now - history.now % MINUTE))

    def values(point: str, like: str) -> Values:
        return _values(history, point, ran, unit=plant.series(like).unit)

    inlet = values(cems.inlet, cems.inlet) * values(cems.inlet_flow, cems.inlet_flow)
    outlet = values(cems.outlet, cems.inlet) * values(cems.outlet_flow or cems.inlet_flow, cems.inlet_flow)
    return ran.time.minutes(), inlet, outlet


def _gates(history: History, monitor: Monitor) -> list[str]:
    """The points before whose first readings the monitor has no operating time."""
    running = (history.plant.presses[press].running for press in monitor.presses)
    return [point for point in (*running, monitor.during) if point] or [monitor.point]


def _any_of(history: History, presses: tuple[str, ...], start: Millis, end: Millis) -> Operation:
    return reduce(or_, (history.controlled_operation(press, start, end) for press in presses))


def _minutes(history: History, monitor: Monitor, start: Millis, end: Millis) -> Minutes:
    if monitor.presses:
        ran = _any_of(history, monitor.presses, start, end)
    elif monitor.during:
        ran = history.operation_of(monitor.during, start, end, Spans.of())
    else:
        ran = Operation(Spans.of(max(start, history.first_reading(monitor.point)), end), Spans.of())
    ran &= monitor.required
    if monitor.outlet is None:
        return Minutes(ran.time.minutes(), _values(history, monitor.point, ran))

    # The rise is known where both its ends are.
    both = ran.runs
    for point in monitor.points:
        both &= history.usable(point, start, end)
    ran = replace(ran, runs=both, may_run=ran.time - both)
    rise = _values(history, monitor.outlet, ran, monitor.unit) - _values(history, monitor.point, ran)
    return Minutes(ran.time.minutes(), rise)


def _values(history: History, point: str, ran: Operation, unit: str | None = None) -> Values:
    """The point's mean in each operating minute, over the part in which something is known to have run."""
    minutes = ran.time.minutes()
    if not ran.runs:
        return np.full(len(minutes), np.nan)
    start, end = int(ran.runs.start[0]), int(ran.runs.end[-1])
    usable = ran.runs - history.discarded(point, start, end)
    return history.signal(point, start, end, usable.edges, unit).during(usable).minute_means(minutes)
