"""Where each bypass stood while its press ran, 63.828(a)(1)."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

import numpy as np

from pressledger.service.reports.basis import Basis
from pressledger.service.reports.model import Bypass, Check, Diversion
from pressledger.service.rules.bypasses import BypassLine, bypass_lines
from pressledger.service.rules.spans import Spans
from pressledger.service.rules.terms import MONTH, terms
from pressledger.service.times import MINUTE, local, stamp


def bypasses(basis: Basis) -> list[Bypass]:
    """Every opening is listed. An unknown position is listed only where the press ran."""
    spans: dict[BypassLine, dict[str, Spans]] = defaultdict(lambda: defaultdict(Spans.of))
    for history, start, end in basis.stretches():
        plant = history.plant
        presses = plant.sources[basis.source].presses if basis.source in plant.sources else ()
        for line in bypass_lines(plant):
            if line.press not in presses:
                continue
            its = spans[line]
            if line.point:
                position, whole = history.signal(line.point, start, end), Spans.of(start, end)
                logged = plant.presses[line.press].running
                its["ran"] |= history.operation(line.press, start, end).time if logged else whole
                its["open"] |= position.when(True)
                its["unknown"] |= whole - position.known
    return [_bypass(basis, line, its) for line, its in spans.items()]


def note_missed_inspections(basis: Basis, checks: Sequence[Check]) -> None:
    """A missed month cannot be made good, so it is a notice and does not hold the report back."""
    source, today = basis.plant.sources.get(basis.source), local(basis.history.now, basis.plant.zone).date()
    if source is None:
        return
    first_day = max(basis.term.first_day, source.since or basis.term.first_day)
    months = [month for month in terms(MONTH, first_day, basis.term.last_day) if month.last_day < today]
    for line in bypass_lines(basis.plant):
        if line.inspected and line.press in source.presses:
            days = [each.date for each in checks if (each.kind, each.subject) == ("inspection", line.name)]
            if missed := [month.name for month in months if not any(day in month for day in days)]:
                message = f"No inspection of the bypass of {line.name} is on record for {', '.join(missed)}."
                basis.note("not_inspected", message)


def _bypass(basis: Basis, line: BypassLine, spans: dict[str, Spans]) -> Bypass:
    if line.point is None:
        return Bypass(name=line.name, point=None, safeguard=line.safeguard)
    ran, zone, diversions = spans["ran"], basis.plant.zone, []
    states: tuple[Literal["open", "unknown"], ...] = ("open", "unknown")
    for state in states:
        during = spans[state] & ran
        within = np.searchsorted(spans[state].start, during.start, side="right") - 1
        running = np.bincount(within, during.end - during.start, len(spans[state].start))
        diversions += [
            Diversion(
                state=state, start=stamp(start, zone), end=stamp(end, zone), running_minutes=time / MINUTE
            )
            for (start, end), time in zip(spans[state], running.tolist(), strict=True)
            if time or state == "open"
        ]
    return Bypass(
        name=line.name,
        point=line.point,
        safeguard=line.safeguard,
        running_minutes=ran.length / MINUTE,
        open_minutes=(spans["open"] & ran).length / MINUTE,
        unknown_minutes=(spans["unknown"] & ran).length / MINUTE,
        diversions=tuple(sorted(diversions, key=lambda each: each.start)),
    )
