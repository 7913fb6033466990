"""A source's balance for one period, from the record as it stands."""

from datetime import timedelta
from typing import NamedTuple

from pressledger.service.compliance.gathering import Gathered, acceptances, gather, past_periods, witnesses
from pressledger.service.compliance.history import History, Pruned
from pressledger.service.compliance.mishaps import clock_flags, lost_record_flags
from pressledger.service.compliance.oversight import Oversight
from pressledger.service.rules import outlook
from pressledger.service.rules.excursions import Track
from pressledger.service.rules.movements import material_data, pooled
from pressledger.service.rules.periods import Period
from pressledger.service.rules.results import Balance, Standard, Working
from pressledger.service.rules.rulebook import Scope
from pressledger.service.rules.verdict import settle, status
from pressledger.service.rules.worksheet import Facts, Worksheet
from pressledger.service.times import DAY, local, stamp, to_millis

PACE = timedelta(days=7)  # a whole week, so that the weekend weighs as it should


class WorkedOut(NamedTuple):
    balance: Balance
    settled: bool  # no reading still to come can change it


def balance(history: History, source: str, period: Period, tracked: list[Track] | None = None) -> Balance:
    return work_out(history, source, period, tracked).balance


def work_out(history: History, source: str, period: Period, tracked: list[Track] | None = None) -> WorkedOut:
    plant, scope = history.plant, Scope(history.plant, source)
    oversight = Oversight(history, source, period, tracked)
    with history.store.reading():
        if history.is_pruned(witnesses(scope), period.start):
            raise Pruned(history)
        mishaps = lost_record_flags(history.store, period.start)
        if witnesses(scope):
            mishaps += clock_flags(history.store, period.start, period.end)
        gathered = gather(history, scope, period)
        facts = Facts(
            plant=plant,
            name=source,
            period=period,
            catalogue=history.catalogue,
            weighed=pooled(gathered.weighed),
            past=past_periods(history, scope, period),
            monitored_efficiency={control: efficiency for control, (efficiency, _) in oversight.cems.items()},
            parameter_failed=oversight.parameter_failed,
        )
        sheet = scope.rule.work_out(facts)
        flags = settle(
            [*gathered.flags, *sheet.flags, *oversight.flags(facts, sheet), *mishaps],
            acceptances(history, source, period),
        )

    ended, standard = history.now >= period.end, sheet.standard
    result = Balance(
        site=plant.site.id,
        source=source,
        rule=scope.source.rule,
        period=period.name,
        start=stamp(period.start, plant.zone),
        end=stamp(period.end, plant.zone),
        status=status(sheet, flags),
        ended=ended,
        figures={
            symbol: step.value if (step := sheet.steps.get(symbol)) else None for symbol in sheet.figures
        },
        units=dict(sheet.figures),
        options=sheet.options,
        averaging=scope.source.averaging,
        monitors=oversight.times,
        cems=tuple(time for _, time in oversight.cems.values()),
        flags=tuple(flags),
        standard=standard,
        band=outlook.accuracy_band(facts, standard) if standard else None,
        heading=_heading(history, facts, gathered) if standard and not ended else None,
        to_recover=outlook.shortfall(facts, standard) if standard else None,
        working=_working(sheet, gathered, scope.source.under_kk),
    )
    return WorkedOut(result, oversight.settled and all(meter.settled for meter in gathered.meters))


def _heading(history: History, facts: Facts, gathered: Gathered) -> Standard | None:
    """None on the period's first day, which shows no pace."""
    period = facts.period
    since = max(local(history.now, period.zone).date() - PACE, period.first_day)
    elapsed = history.now - to_millis(since, period.zone)
    if elapsed < DAY:
        return None
    recent = pooled(item for item in gathered.weighed if item.movement.date >= since)
    return outlook.heading(facts, recent, (period.end - history.now) / elapsed)


def _working(sheet: Worksheet, gathered: Gathered, under_kk: bool) -> Working:
    compositions = {
        item.composition.origin: item.composition for item in gathered.weighed if item.composition
    }
    return Working(
        steps=tuple(sheet.steps.values()),
        lines=tuple(item.line() for item in gathered.weighed),
        materials=tuple(material_data(each, under_kk=under_kk) for each in compositions.values()),
        meters=tuple(meter.record for meter in gathered.meters),
    )
