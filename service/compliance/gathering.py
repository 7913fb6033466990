"""Gathers the movements that bear on a source, from usage rows and meters, and weighs them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from pressledger.service.compliance.history import History
from pressledger.service.compliance.meters import metered
from pressledger.service.plant.units import convert, same_kind
from pressledger.service.rules.entries import Acceptance, Entry, Usage
from pressledger.service.rules.kk.exclusion import printed
from pressledger.service.rules.metering import Assignment, Metered
from pressledger.service.rules.movements import Masses, Movement, Weighed, data_flags, total, weigh
from pressledger.service.rules.periods import Period
from pressledger.service.rules.results import Flag
from pressledger.service.rules.rulebook import Scope
from pressledger.service.rules.verdict import settle
from pressledger.service.rules.worksheet import PastPeriod
from pressledger.service.times import EARLIEST, LATEST, Millis, local, to_millis


@dataclass(frozen=True, slots=True)
class Gathered:
    weighed: list[Weighed]
    meters: list[Metered]
    flags: list[Flag]


def assignments(scope: Scope, period: Period) -> list[Assignment]:
    """The meters that bear on the source in the period."""
    every = (Assignment(scope.plant, meter, period) for meter in scope.plant.meters if scope.needs(meter))
    return [assignment for assignment in every if assignment.start < assignment.end]


def witnesses(scope: Scope) -> list[str]:
    """The points whose readings show that the source was at work."""
    running = (scope.plant.presses[press].running for press in scope.presses)
    return [*(meter.point for meter in scope.plant.meters if scope.needs(meter)), *filter(None, running)]


def usage_in(history: History, scope: Scope, start: Millis, end: Millis) -> list[Entry[Usage]]:
    return [
        entry
        for entry in history.store.entries.find(Usage, start, end)
        if entry.fact.amount
        and scope.needs(entry.fact)
        and start <= to_millis(entry.fact.date, scope.plant.zone) < end
    ]


def gather(history: History, scope: Scope, period: Period) -> Gathered:
    shares = _BypassShares(history, scope, period)
    rows = [
        _movement(entry, shares.of(entry.fact))
        for entry in usage_in(history, scope, period.start, period.end)
    ]
    gathered = _weighed(history, scope, rows, assignments(scope, period))
    gathered.flags.extend(shares.flags)
    return gathered


def acceptances(history: History, source: str, period: Period) -> list[Entry[Acceptance]]:
    found = history.store.entries.find(Acceptance, period.start, period.end)
    return [
        entry
        for entry in found
        if entry.fact.source == source and entry.fact.span == (period.start, period.end)
    ]


def past_periods(history: History, scope: Scope, period: Period) -> list[PastPeriod]:
    """As many as the rule needs, from the period of the source's first movement at the earliest."""
    if scope.looks_back == 0:
        return []
    since = EARLIEST if scope.looks_back is None else period.shifted(-scope.looks_back).start
    rows: dict[date, list[Movement]] = defaultdict(list)
    for entry in usage_in(history, scope, since, period.start):
        if scope.is_use(entry.fact):
            rows[Period.of(scope.plant, scope.name, entry.fact.date).first_day].append(_movement(entry, 0.0))

    first_read = min(
        (history.first_reading(m.point) for m in scope.plant.meters if scope.is_use(m)), default=LATEST
    )
    first_day = min([local(min(max(first_read, since), period.start), period.zone).date(), *rows])
    first = Period.of(scope.plant, scope.name, first_day)
    past = [_past(history, scope, each, rows[each.first_day]) for each in first.until(period)]

    # Months with no use count as part of the record only if there was use before them.
    used = next(
        (n for n, each in enumerate(past) if each.used != Masses() or rows[each.period.first_day]), len(past)
    )
    if history.is_pruned((m.point for m in scope.plant.meters if scope.is_use(m)), first.start):
        used = 0  # there may have been
    if len(past) - used < (scope.looks_back or 0) and _used_before(history, scope, since, first_read):
        empty = Period.at(scope.plant, scope.name, since).until(first)
        return [*(PastPeriod(each, Masses(), Masses(), ()) for each in empty), *past]
    return past[used:]


def _used_before(history: History, scope: Scope, at: Millis, first_read: Millis) -> bool:
    return first_read < at or any(
        scope.is_use(entry.fact) for entry in usage_in(history, scope, EARLIEST, at)
    )


def _past(history: History, scope: Scope, period: Period, rows: Sequence[Movement]) -> PastPeriod:
    its_meters = [assignment for assignment in assignments(scope, period) if scope.is_use(assignment.meter)]
    gathered = _weighed(history, scope, rows, its_meters)
    faults = [flag for flag in gathered.flags if flag.blocking]
    if faults:
        faults = [flag for flag in settle(faults, acceptances(history, scope.name, period)) if flag.blocking]
    certain = (
        [Weighed(item.movement, item.masses.at_least) for item in gathered.weighed]
        if faults
        else gathered.weighed
    )
    return PastPeriod(period, total(certain), printed(scope.plant, certain), faults)


def _weighed(
    history: History, scope: Scope, rows: Iterable[Movement], its_meters: Iterable[Assignment]
) -> Gathered:
    meters = [metered(history, assignment) for assignment in its_meters if assignment.start <= history.now]
    movements = sorted(
        (*rows, *(movement for meter in meters for movement in meter.movements)), key=lambda m: m.date
    )
    catalogue, under_kk = history.catalogue, scope.source.under_kk
    weighed = [
        weigh(movement, catalogue.on(movement.date, movement.material), under_kk=under_kk)
        for movement in movements
    ]
    flags = [flag for meter in meters for flag in meter.flags]
    flags += (flag for item in weighed for flag in data_flags(item, scope.needs(item.movement)))
    return Gathered(weighed, meters, flags)


def _movement(entry: Entry[Usage], bypassed: float) -> Movement:
    row = entry.fact
    by_volume = same_kind(row.unit, "L")
    return Movement(
        date=row.date,
        origin=entry.origin,
        material=row.material,
        use=row.use,
        amount=convert(row.amount, row.unit, "L" if by_volume else "kg"),
        unit="L" if by_volume else "kg",
        press=row.press,
        station=row.station,
        control=row.control,
        added_to=row.added_to,
        temperature=row.temperature,
        bypassed=bypassed,
    )


class _BypassShares:
    """A usage row with no mode is split by the share of its press's running time that was spent bypassed."""

    def __init__(self, history: History, scope: Scope, period: Period) -> None:
        self._history, self._scope, self._period = history, scope, period
        self._shares: dict[tuple[str, str | None], float] = {}
        self.flags: list[Flag] = []

    def of(self, row: Usage) -> float:
        plant = self._history.plant
        if row.mode == "bypass" or plant.never_controlled(row.press, row.station):
            return 1.0
        if (
            row.mode
            or not row.press
            or not plant.bypasses(row.press, row.station)
            or not self._scope.bypass_counts(row)
        ):
            return 0.0
        if (row.press, row.station) not in self._shares:
            self._shares[row.press, row.station] = self._share(row.press, row.station)
        return self._shares[row.press, row.station]

    def _share(self, press: str, station: str | None) -> float:
        start, end = self._period.start, self._period.end
        ran = self._history.operation(press, start, end).time
        where = f"{press}, station {station}," if station else press
        if not ran:
            message = f"{where} has no running time to tell what was bypassed; give its usage rows a mode."
            # Under E and F no bypass is the best case, and the oversight undoes a pass that rests on it.
            blocking = self._history.plant.presses[press].control in self._scope.recoveries
            self.flags.append(Flag(code="monitor_gap", subject=press, message=message, blocking=blocking))
            return 0.0
        share = (ran & self._history.bypassed(press, station, start, end)).length / ran.length
        message = f"Rows with no mode are split by time: {where} was bypassed for {100 * share:.2f} % of it."
        self.flags.append(Flag(code="estimated", subject=press, message=message))
        return share
