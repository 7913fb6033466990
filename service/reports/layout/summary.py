"""The summary and full reports of 60.7(c), (d) and 63.10(e)(3), and the report of 63.10(d)(5)."""

from collections import defaultdict
from collections.abc import Iterator

from pressledger.service.reports.document import Block, Fields, Heading, Text
from pressledger.service.reports.layout import parts
from pressledger.service.reports.layout.parts import (
    Page,
    counted,
    hours,
    monitored,
    or_else,
    percent,
    verdict,
)
from pressledger.service.reports.model import Incident, Report
from pressledger.service.rules.entries import name_key
from pressledger.service.rules.summary import DOWNTIME_PERCENT, EXCESS_PERCENT, Tally, over_low_use
from pressledger.service.views.tables import Table

LIMITATIONS = {
    "rr": "In each calendar month, at most 0.20 kg of VOC per kg of coating solids applied; or an overall "
    "reduction of 90 %, or of Rq if that is less (60.442(a))",
    "kk-publication": "In each month, organic HAP emitted of at most 8 % of the volatile matter used "
    "(63.824(b))",
    "kk-packaging": "In each month, organic HAP emitted of at most 5 % of the organic HAP applied, 4 % of "
    "the materials applied, 20 % of the solids applied, or the equivalent allowable mass (63.825(b))",
    "kk-area": "In each twelve months, less than 9.1 Mg of each HAP and 22.7 Mg of all HAP used "
    "(63.820(a)(2))",
    "kk-excluded": "In each month, at most 5 % by mass of what the press applies is printed "
    "(63.821(a)(2)(ii)(A))",
}
_EXCESS_LINES = (
    "a. Startup/shutdown",
    "b. Control equipment problems",
    "c. Process problems",
    "d. Other known causes",
    "e. Unknown causes",
)
_DOWNTIME_LINES = (
    "a. Monitor equipment malfunctions",
    "b. Non-monitor equipment malfunctions",
    "c. Quality assurance calibration",
    "d. Other known causes",
    "e. Unknown causes",
)
_NO_EVENTS = "No start-up, shutdown or malfunction is on record for this period."


def title(report: Report) -> str:
    system = "Continuous Monitoring System" if _under_kk(report) else "Monitoring System"
    return f"Summary Report—Gaseous and Opacity Excess Emission and {system} Performance"


def semiannual(page: Page) -> Iterator[Block]:
    report, contents = page.report, page.contents
    haps = f" ({', '.join(contents.haps)})" if contents.haps else ""
    operating = f"{hours(contents.summary.operating_minutes)} hours" if contents.summary else "not logged"
    rows = [
        (
            "Report required by",
            "40 CFR 63.830(b)(6) and 63.10(e)(3)" if _under_kk(report) else "40 CFR 60.7(c) and (d)",
        ),
        ("Pollutant", f"Organic HAP{haps}" if _under_kk(report) else "VOC"),
        ("Emission limitation", LIMITATIONS.get(report.rule or "", "")),
    ]
    yield Fields([*(rows if report.rule else ()), ("Total source operating time", operating)])
    if contents.monitors and contents.summary:
        yield parts.monitors_table(page)
        yield from _forms(page, contents.summary)
    else:
        yield Text(
            "No operating parameter or emission of this source is continuously monitored, so it has "
            "no parameter exceedance and no monitor downtime to report."
        )
    yield from parts.bypass_times(page)
    yield from _standards(page)

    yield Heading("Malfunctions and changes")
    yield from _malfunction_types(page)
    yield or_else(parts.incidents_table(page), _NO_EVENTS)
    changes = Table(
        "Changes in monitors, processes or controls",
        ("Date", "Change"),
        [(str(it.date), it.description) for it in contents.changes],
    )
    yield or_else(changes, "No change in monitors, processes or controls is on record for this period.")
    if contents.full_report:
        yield from _full_report(page)


def malfunctions(page: Page) -> Iterator[Block]:
    incidents = page.contents.incidents
    yield Fields([("Report required by", "40 CFR 63.10(d)(5)(i), where the permit cites it")])
    yield Heading("Statement")
    departed = [each for each in incidents if each.plan == "departed"]
    if departed:
        when = ", ".join(page.when(each.start) for each in departed)
        yield Text(
            "Actions departed from the start-up, shutdown and malfunction plan in "
            f"{counted(len(departed), 'event')}: {when}.",
            strong=True,
        )
        yield Text("Each departure also calls for the immediate report of 63.10(d)(5)(ii).")
    if not incidents:
        yield Text(_NO_EVENTS, strong=True)
    elif all(each.plan for each in incidents) and len(departed) < len(incidents):
        which = "every other event" if departed else "every event"
        yield Text(f"In {which} below, the actions taken were consistent with the plan.", strong=not departed)
    yield from _malfunction_types(page)
    yield parts.incidents_table(page, with_plan=True)
    yield parts.excursions_table(page, "Excursions in the period, from any cause")


def _under_kk(report: Report) -> bool:
    return bool(report.rule and report.rule.startswith("kk"))


def _forms(page: Page, whole: Tally) -> Iterator[Block]:
    monitors = page.contents.monitors
    several = "A minute counts once, however many monitors were in excess or down in it." * (
        len(monitors) > 1
    )
    yield _form("Excess emissions and monitor downtime", whole, several)
    tallies = {"the source": whole} | {
        monitored(each): each.tally for each in monitors if each.tally != whole
    }
    reasons = [
        f"{what} of {name} is {percent(share.percent)} of its operating time"
        for name, tally in tallies.items()
        for what, share, reached in (
            ("excess time", tally.excess, tally.excess_reaches_threshold),
            ("downtime", tally.downtime, tally.downtime_reaches_threshold),
        )
        if reached
    ]
    if reasons:
        yield Text(
            f"The full report is included, as it must be from {EXCESS_PERCENT} % of excess time or "
            f"{DOWNTIME_PERCENT} % of downtime: {'; '.join(reasons)}.",
            strong=True,
        )
    else:
        yield Text(
            f"Excess time is under {EXCESS_PERCENT} % and monitor downtime is under {DOWNTIME_PERCENT} % of "
            "operating time, so this summary goes alone.",
            strong=True,
        )
    if not whole.excess.minutes:
        yield Text("No excess emission or exceedance of an operating parameter was recorded.")
    if not whole.downtime.minutes:
        yield Text("No monitor was inoperative while the source operated.")
    if len(tallies) > 1:
        yield parts.monitor_times_table(page)
    if len(monitors) > 1:
        yield from (
            _form(monitored(it), it.tally)
            for it in monitors
            if it.tally.excess.minutes or it.tally.downtime.minutes
        )


def _form(heading: str, tally: Tally, note: str = "") -> Table:
    """Figure 1 of 60.7(d)."""
    excess, downtime = tally.excess, tally.downtime
    causes = zip(
        _EXCESS_LINES,
        map(hours, excess.minutes_by_cause.values()),
        _DOWNTIME_LINES,
        map(hours, downtime.minutes_by_cause.values()),
        strict=True,
    )
    of = f"× 100 / {hours(tally.operating_minutes)} operating hours"
    rows = [
        ("1. Duration of excess emissions due to:", "", "1. CMS downtime due to:", ""),
        *causes,
        (
            "2. Total duration of excess emissions",
            hours(excess.minutes),
            "2. Total CMS downtime",
            hours(downtime.minutes),
        ),
        (f"3. Total {of}", percent(excess.percent), f"3. Total {of}", percent(downtime.percent)),
    ]
    return Table(
        heading, ("Emission data summary", "Hours>", "CMS performance summary", "Hours>"), rows, note
    )


def _standards(page: Page) -> Iterator[Block]:
    report = page.report
    if report.rule is None:
        return
    if not _under_kk(report):
        yield Heading("Exceedances of the monthly limit")
        yield Text(verdict(page, "the limit of 60.442(a)"))
    else:
        rule = report.rule
        items = (
            (
                "(i) The standards of 63.824 and 63.825",
                rule in ("kk-publication", "kk-packaging"),
                "the standard",
                None,
            ),
            ("(ii) The area source criteria, 63.820(a)(2)", rule == "kk-area", "the criteria", None),
            (
                "(iii) Both low-use criteria, 63.821(b)",
                report.low_use,
                "both criteria together",
                over_low_use,
            ),
            ("(iv) The 5 % criterion, 63.821(a)(2)(ii)(A)", rule == "kk-excluded", "the criterion", None),
        )
        yield Heading("Exceedances under 63.830(b)(6)")
        yield Fields(
            [
                (item, verdict(page, what, over) if applies else "Does not apply to this source.")
                for item, applies, what, over in items
            ]
        )
    yield parts.balances_table(page)


def _malfunction_types(page: Page) -> Iterator[Block]:
    types: dict[tuple[str, str], list[Incident]] = defaultdict(list)
    for each in page.contents.incidents:
        if each.event == "malfunction":
            types[each.subject, name_key(each.type)].append(each)
    rows = [
        (its[0].subject, its[0].type, str(len(its)), hours(sum(each.minutes_inside for each in its)))
        for its in types.values()
    ]
    yield Table("Malfunctions by type", ("Of", "Type", "Number>", "Hours>"), rows)


def _full_report(page: Page) -> Iterator[Block]:
    citation = "63.10(e)(3) and 63.10(c)(5) to (13)" if _under_kk(page.report) else "60.7(c)"
    yield Heading("Excess Emissions and Monitoring Systems Performance Report", new_page=True)
    cited = f"Under 40 CFR {citation}. " if page.report.rule else ""
    yield Text(
        f"{cited}Operating time and malfunctions are in the summary above. Values are as the "
        "instruments gave them; no conversion factor is used."
    )
    yield or_else(
        parts.excursions_table(page),
        "No excess emission or exceedance of an operating parameter was recorded.",
    )
    yield or_else(parts.outages_table(page), "No monitor was inoperative while the source operated.")
    yield or_else(
        parts.checks_table(page), "No calibration, audit, repair or adjustment is on record for this period."
    )
    failed = [
        f"{each.subject} on {each.date}"
        for each in page.contents.checks
        if each.kind != "inspection"
        and (not each.passed or (each.calibration and each.calibration.found_within is False))
    ]
    yield Text(
        f"Checks that found a monitor out of control, or outside its accuracy: {', '.join(failed)}."
        if failed
        else "No check on record found a monitor out of control."
    )
