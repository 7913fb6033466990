"""Gathers each kind of report from one snapshot of the record."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from pressledger.service.compliance.history import History
from pressledger.service.reports.basis import Basis
from pressledger.service.reports.bypassing import bypasses, note_missed_inspections
from pressledger.service.reports.charting import liquid_charts, monitor_chart
from pressledger.service.reports.logbook import Logbook
from pressledger.service.reports.model import (
    Contents,
    Equipment,
    Incident,
    MonitorSummary,
    Report,
    UsedBalance,
)
from pressledger.service.reports.proving import performance_test
from pressledger.service.reports.watching import Watch
from pressledger.service.rules.report_kinds import Kind
from pressledger.service.rules.results import Excursion, Working
from pressledger.service.rules.terms import Term
from pressledger.service.rules.weeks import by_week
from pressledger.service.times import stamp
from pressledger.service.version import VERSION
from pressledger.service.views.tables import when
from pressledger.service.wording import duration


def compile_report(history: History, kind: Kind, name: str, term: Term) -> Report:
    plant, basis = history.plant, Basis(history, name, term)
    source, site = plant.sources.get(name), plant.site
    for key, value in (("company", site.company), ("address", site.address)):
        if not value:
            basis.lacks(f"no_{key}", f"The {key} is not given; set site.{key} in plant.toml.")
    with history.store.reading():
        head, contents = history.store.head(), _CONTENTS[kind.name](basis)
        judged = [
            (part.history.plant.sources if source else part.history.plant.limits)[name]
            for part in basis.parts
        ]
    revisions = {part.period.name: part.revision.revision for part in basis.parts if part.revision}
    if kind.name == "performance-test":
        revisions = {each.balance.period: each.revision for each in contents.balances if each.revision}
    return Report(
        kind=kind.name,
        title=kind.title,
        site=site.id,
        site_name=site.name,
        company=site.company,
        address=site.address,
        source=name,
        rule=source.rule if source else None,
        low_use=bool(source and source.low_use),
        equipment=tuple(_equipment(basis)),
        period=term.name,
        first_day=term.first_day,
        last_day=term.last_day,
        issued=stamp(history.now, plant.zone),
        version=VERSION,
        head=f"{head.seq}:{head.digest}",
        averaging=tuple(dict.fromkeys(each.averaging for each in judged)),
        revisions=revisions,
        draft=bool(basis.missing),
        missing=tuple(dict.fromkeys(basis.missing)),
        notices=tuple(dict.fromkeys(basis.notices)),
        contents=contents,
    )


def _monthly(basis: Basis) -> Contents:
    basis.require_ended()
    balances, watch, period = basis.balances(), Watch(basis), basis.parts[0].period
    watch.require_causes()
    logbook, lines = Logbook(basis), [line for each in balances for line in each.balance.working.lines]
    checks = logbook.checks()
    note_missed_inspections(basis, checks)
    return Contents(
        balances=balances,
        weeks=by_week(lines, basis.term),
        excursions=watch.excursions,
        incidents=logbook.incidents(watch.excursions),
        checks=checks,
        charts=[*(monitor_chart(track, period) for track in watch.tracks), *liquid_charts(lines, period)],
    )


def _semiannual(basis: Basis) -> Contents:
    basis.require_ended()
    balances, watch, logbook = basis.balances(), Watch(basis), Logbook(basis)
    basis.require_running_times()
    watch.require_causes()
    whole, monitors, checks = watch.whole_source(), watch.monitors(), logbook.checks()
    _require_instruments(basis, monitors)
    note_missed_inspections(basis, checks)
    if whole and (unknown := whole.downtime.minutes_by_cause["unknown"]):
        message = f"No reason is on record for {duration(unknown)} of monitor downtime"
        basis.note("unknown_downtime", f"{message}, which is reported under unknown causes.")
    incidents = logbook.incidents(watch.excursions)
    for each in _unexplained(watch.excursions, incidents, ("control_equipment",)):
        basis.note(
            "no_malfunction",
            f"{_named(basis, each)} is put down to the control, with no malfunction on record.",
        )
    haps = {
        name
        for each in balances
        for material in each.balance.working.materials
        for name, share in material.haps.items()
        if name and share
    }
    return Contents(
        balances=_without_working(balances),
        haps=sorted(haps),
        summary=whole,
        full_report=any(tally and tally.needs_full_report for tally in (whole, *(m.tally for m in monitors))),
        monitors=monitors,
        excursions=watch.excursions,
        outages=watch.outages,
        incidents=incidents,
        checks=checks,
        changes=logbook.changes(checks),
        bypasses=bypasses(basis),
    )


def _malfunction(basis: Basis) -> Contents:
    basis.require_ended()
    basis.require_running_times()
    watch = Watch(basis)
    watch.require_causes()
    incidents = Logbook(basis).incidents(watch.excursions)
    for each in _unexplained(watch.excursions, incidents, ("startup_shutdown", "control_equipment")):
        cure = "record it with `pressledger enter malfunction`"
        basis.lacks(
            "no_event", f"{_named(basis, each)} has no start-up, shutdown or malfunction on record; {cure}."
        )
    for incident in incidents:
        if incident.plan is None:
            message = f"Entry {incident.entry} does not say whether the plan was followed"
            basis.lacks("no_plan", f"{message}; void it, and enter it again with --plan.")
    return Contents(excursions=watch.excursions, incidents=incidents)


def _exceedance(basis: Basis) -> Contents:
    basis.require_ended()
    return Contents(balances=_without_working(basis.balances()))


def _temperature(basis: Basis) -> Contents:
    basis.require_ended()
    balances, watch = basis.balances(), Watch(basis)
    basis.require_running_times()
    watch.require_causes()
    return Contents(
        balances=_without_working(balances),
        summary=watch.whole_source(),
        monitors=watch.monitors(),
        excursions=watch.excursions,
        outages=watch.outages,
    )


def _bypass(basis: Basis) -> Contents:
    basis.require_ended()
    basis.require_running_times()
    checks = Logbook(basis).checks("inspection")
    note_missed_inspections(basis, checks)
    return Contents(bypasses=bypasses(basis), checks=checks)


_CONTENTS: Mapping[str, Callable[[Basis], Contents]] = {
    "monthly": _monthly,
    "semiannual": _semiannual,
    "malfunction": _malfunction,
    "exceedance": _exceedance,
    "temperature": _temperature,
    "bypass": _bypass,
    "performance-test": performance_test,
}


def _require_instruments(basis: Basis, monitors: Sequence[MonitorSummary]) -> None:
    """The form's items F and G."""
    for monitor in monitors:
        for point, description in monitor.instruments.items():
            if not description:
                cure = f"set points.{point}.description in plant.toml"
                basis.lacks("no_model", f"The make and model of {point} are not given; {cure}.")
        if monitor.last_check is None:
            check, of = (
                ("audit", monitor.subject)
                if monitor.parameter == "cems"
                else ("calibration", " and ".join(monitor.instruments))
            )
            message = f"No {check} of {of} is on record by {basis.term.last_day}"
            basis.lacks("no_check", f"{message}; give the latest with `pressledger enter {check}`.")


def _unexplained(
    excursions: Sequence[Excursion], incidents: Sequence[Incident], causes: tuple[str, ...]
) -> list[Excursion]:
    return [
        each
        for each in excursions
        if each.cause in causes and not any(it.start < each.end and each.start < it.end for it in incidents)
    ]


def _named(basis: Basis, excursion: Excursion) -> str:
    return f"The excursion of {excursion.subject} from {when(excursion.start, basis.plant.zone)}"


def _without_working(balances: Sequence[UsedBalance]) -> list[UsedBalance]:
    """That is in each month's own record."""
    return [
        each.model_copy(update={"balance": each.balance.model_copy(update={"working": Working()})})
        for each in balances
    ]


def _equipment(basis: Basis) -> Iterator[Equipment]:
    plant = basis.plant
    presses = {name: plant.presses[name] for name in basis.presses if name in plant.presses}
    for name, press in presses.items():
        vented = f"vented to {press.control}" if press.control else "uncontrolled"
        yield Equipment(name=name, description=", ".join(filter(None, (press.description, vented))))
    for name in filter(None, dict.fromkeys(press.control for press in presses.values())):
        control = plant.controls[name]
        yield Equipment(name=name, description=control.description or control.type.replace("_", " "))
