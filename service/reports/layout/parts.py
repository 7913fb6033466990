"""The words and tables that several reports share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, tzinfo

from pressledger.service.reports.document import Block, Text
from pressledger.service.reports.model import (
    Check,
    Contents,
    MonitorSummary,
    Outage,
    Report,
    ReportedExcursion,
    StatedLimit,
)
from pressledger.service.rules.deadlines import SAFEGUARDS
from pressledger.service.rules.results import Balance
from pressledger.service.rules.summary import DOWNTIME_PERCENT, EXCESS_PERCENT
from pressledger.service.views.balance import against_limit, ruled_out
from pressledger.service.views.entries import calibration_values, calibration_verdict
from pressledger.service.views.excursions import cause
from pressledger.service.views.tables import Table, Units, when
from pressledger.service.wording import amount

_OUTAGE_CAUSES = {
    "calibration": "calibration",
    "maintenance": "maintenance",
    "monitor_malfunction": "monitor equipment malfunction",
    "other_malfunction": "non-monitor equipment malfunction",
    "other_known": "other known cause",
}
_EVENTS = {"malfunction": "malfunction", "startup": "start-up", "shutdown": "shutdown"}


@dataclass(frozen=True, slots=True)
class Page:
    report: Report
    units: Units
    zone: tzinfo

    @property
    def contents(self) -> Contents:
        return self.report.contents

    def when(self, at: datetime, seconds: bool = False) -> str:
        return when(at, self.zone, seconds)


def hours(minutes: float | None) -> str:
    return "not logged" if minutes is None else f"{minutes / 60:,.2f}"


def percent(value: float | None) -> str:
    """With as many places as keep it on its own side of zero and of the thresholds."""
    if value is None:
        return "none"
    places = 2
    while round(value, places) != value and round(value, places) in (0, EXCESS_PERCENT, DOWNTIME_PERCENT):
        places += 1
    return f"{value:.{places}f} %"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def monitored(each: MonitorSummary | Outage | ReportedExcursion, between: str = " ") -> str:
    if each.parameter == "cems":
        return f"{each.subject} emission monitors"
    return f"{each.subject} {each.parameter}{between}({each.point})"


def or_else(table: Table, nothing: str) -> Block:
    """Where nothing happened, a report says so in words: 60.7(c)(4)."""
    return table if table.rows else Text(nothing)


def verdict(page: Page, of_what: str, exceeds: Callable[[Balance], bool] | None = None) -> str:
    """It never says that nothing was exceeded of a period that cannot be judged."""
    balances, over, unsure = [each.balance for each in page.contents.balances], [], []
    for used, balance in zip(page.contents.balances, balances, strict=True):
        if exceeds(balance) if exceeds else balance.status == "exceeds":
            over.append(balance.period)
        elif balance.status == "incomplete" or not balance.ended or used.unaccounted:
            unsure.append(balance.period)
    if not balances:
        return "The source has no balance in this period."
    if not over and not unsure:
        return f"No exceedance of {of_what} occurred from {balances[0].period} to {balances[-1].period}."
    sentences = [f"There was an exceedance of {of_what} in {', '.join(over)}."] if over else []
    if unsure:
        rest = "; no other period has an exceedance" * (not over and len(unsure) < len(balances))
        sentences.append(f"{', '.join(unsure)} cannot be judged yet{rest}.")
    return " ".join(sentences)


def balances_table(page: Page) -> Table:
    def basis(balance: Balance) -> str:
        said = (
            [f"{against_limit(balance.standard, page.units)}.", *ruled_out(balance)]
            if balance.standard
            else []
        )
        if balance.options:
            said.append(f"Meets 63.825(b){', '.join(f'({option})' for option in balance.options)}.")
        said += (
            f"{flag.subject}: {flag.message}"
            + (f" Accepted by {flag.accepted_by}." if flag.accepted_by else "")
            for flag in balance.flags
            if flag.accepted_by
            or flag.code in ("excursion", "exemption_lost", "rounded", "bypassed", "hood_off")
        )
        return "\n".join(said) or ("No material is on record." if balance.status == "idle" else "")

    rows = [
        (each.balance.period, status(each.balance), basis(each.balance)) for each in page.contents.balances
    ]
    return Table("Monthly balances", ("Period", "Status", "Basis"), rows)


def status(balance: Balance) -> str:
    return balance.status + ("" if balance.ended else " so far")


def revisions_table(page: Page) -> Table:
    rows = [
        (
            each.balance.period,
            str(each.revision),
            status(each.balance),
            page.when(each.closed),
            each.by or "",
            str(each.configuration),
        )
        for each in page.contents.balances
        if each.closed
    ]
    return Table("Revisions", ("Period", "Revision>", "Status", "Closed", "By", "Configuration>"), rows)


def limit_text(limit: StatedLimit, unit: str) -> str:
    bounds = [
        f"{word} {amount(bound, unit, 6)}"
        for word, bound in (("at least", limit.low), ("at most", limit.high))
        if bound is not None
    ]
    return " and ".join(bounds) + (f", from the test of {limit.since}" if limit.since else "")


def monitors_table(page: Page) -> Table:
    rows = [
        (
            monitored(each, "\n"),
            "\n".join((*(limit_text(limit, each.unit) for limit in each.limits), each.citation)),
            "\n".join(
                f"{point}: " * (len(each.instruments) > 1) + (description or "not given")
                for point, description in each.instruments.items()
            ),
            str(each.last_check or "none on record"),
        )
        for each in page.contents.monitors
    ]
    headers = ("Monitor", "Limit on the three-hour average", "Make and model", "Latest calibration or audit")
    return Table("Monitors and their limits", headers, rows)


def monitor_times_table(page: Page) -> Table:
    rows = [
        (
            monitored(each),
            hours(each.tally.operating_minutes),
            *(
                cell
                for it in (each.tally.excess, each.tally.downtime)
                for cell in (hours(it.minutes), percent(it.percent))
            ),
        )
        for each in page.contents.monitors
    ]
    headers = ("Monitor", "Operating, h>", "Excess, h>", "Excess>", "Downtime, h>", "Downtime>")
    return Table(
        "Time of each monitor",
        headers,
        rows,
        "A monitor's operating time leaves out a press while its own bypass is open.",
    )


def excursions_table(page: Page, title: str = "Excursions") -> Table:
    def length(each: ReportedExcursion) -> str:
        whole = f" of {hours(each.minutes)}" if each.minutes != each.minutes_inside else ""
        return hours(each.minutes_inside) + whole

    rows = [
        (
            monitored(each, "\n"),
            f"{page.when(each.start)} to\n{page.when(each.end)}" + "\nand not yet over" * each.ongoing,
            length(each),
            amount(each.worst, each.unit, 6),
            amount(each.limit, each.unit, 6),
            cause(each) + (f"\nAction: {each.action}" if each.action else ""),
        )
        for each in page.contents.excursions
    ]
    note = (
        "An excursion is the operating minutes that lie in a failing three-hour period; overlapping periods "
        "count once. Hours are those within this report's period. Worst is the worst three-hour average."
    )
    return Table(title, ("Monitor", "When", "Hours>", "Worst>", "Limit>", "Cause and action"), rows, note)


def outages_table(page: Page) -> Table:
    rows = [
        (
            monitored(each),
            page.when(each.start),
            page.when(each.end),
            hours(each.minutes),
            f"{_OUTAGE_CAUSES[each.cause]}: {each.note}" if each.cause else "unknown cause",
        )
        for each in page.contents.outages
    ]
    headers = ("Monitor", "Start", "End", "Operating hours>", "Cause, and repair or adjustment")
    return Table("Monitor outages", headers, rows)


def incidents_table(page: Page, with_plan: bool = False) -> Table:
    plans = {"followed": "followed", "departed": "DEPARTED from", None: "not said"}
    rows = [
        (
            f"{each.subject} {_EVENTS[each.event]}:\n{each.type}",
            f"{page.when(each.start)} to\n{page.when(each.end)}",
            hours(each.minutes_inside),
            "yes" if each.in_excursion else "no",
            f"{each.description}\nAction: {each.action}",
            *[plans[each.plan]] * with_plan,
        )
        for each in page.contents.incidents
    ]
    headers = ("Event", "When", "Hours>", "With an excursion", "Cause and action", *["Plan"] * with_plan)
    return Table("Start-ups, shutdowns and malfunctions", headers, rows)


def checks_table(page: Page, title: str = "Calibrations, inspections and audits") -> Table:
    def result(check: Check) -> str:
        if check.calibration:
            return f"{calibration_values(check.calibration)}:\n{calibration_verdict(check.calibration)}"
        return "passed" if check.passed else "FAILED"

    rows = [
        (
            str(each.date),
            f"{each.kind} of {each.subject}"
            + (f"\n({SAFEGUARDS[each.safeguard]})" if each.safeguard else ""),
            result(each),
            f"{each.note}\nEntered by {each.by}",
        )
        for each in page.contents.checks
    ]
    return Table(title, ("Date", "Check", "Result", "Note"), rows)


def bypass_times(page: Page) -> Iterator[Block]:
    rows = [
        (
            each.name + (f" ({each.point})" if each.point else ""),
            SAFEGUARDS[each.safeguard],
            *map(hours, (each.running_minutes, each.open_minutes, each.unknown_minutes)),
            str(sum(it.state == "open" for it in each.diversions)) if each.point else "not logged",
        )
        for each in page.contents.bypasses
    ]
    headers = ("Bypass", "Safeguard", "Press running, h>", "Open, h>", "Unknown, h>", "Openings>")
    note = "Open and unknown hours are those in which the press ran. An unknown position counts as bypassed."
    yield Table("Bypasses", headers, rows, note)
