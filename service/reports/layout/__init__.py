"""Puts a report into words. Every kind has one frame: who, what is missing, the body, a signature."""

from collections.abc import Callable, Iterator, Mapping
from datetime import tzinfo

from pressledger.service.reports.document import Block, Certification, Document, Fields, Heading, Text
from pressledger.service.reports.layout import records, rr, summary
from pressledger.service.reports.layout.parts import Page, revisions_table
from pressledger.service.reports.model import Report
from pressledger.service.rules.rulebook import RULES
from pressledger.service.views.balance import differences_table
from pressledger.service.views.tables import Table, Units, when

_BODIES: Mapping[str, Callable[[Page], Iterator[Block]]] = {
    "monthly": records.monthly,
    "semiannual": summary.semiannual,
    "malfunction": summary.malfunctions,
    "exceedance": rr.exceedances,
    "temperature": rr.temperature_drops,
    "bypass": records.bypass,
    "performance-test": records.performance_test,
}
_AVERAGING = {
    "rolling": "rolling: the mean of the last 180 operating minutes that have a value, at each such minute",
    "hourly": "hourly: the mean of the valid hours among the last three clock hours, at each valid hour",
    "block": "block: the mean of the operating minutes that have a value in 00–03, 03–06, … standard time",
}
_CERTIFICATION = "I certify that the information contained in this report is true, accurate, and complete."


def lay_out(report: Report, units: Units, zone: tzinfo) -> Document:
    page = Page(report, units, zone)
    blocks = [*_opening(page), *_BODIES[report.kind](page), *_provenance(page), *_certification(report)]
    return Document(
        title=summary.title(report) if report.kind == "semiannual" else report.title,
        subtitle=f"{report.site_name} · {report.source} · {report.period}",
        footer=f"pressledger {report.version} · record head {report.head}",
        draft=report.draft,
        wide=bool(report.contents.weeks) or report.kind == "monthly",
        blocks=[block for block in blocks if not isinstance(block, Table) or block.rows],
    )


def _opening(page: Page) -> Iterator[Block]:
    report = page.report
    if report.draft:
        yield Text(
            "DRAFT. This report is not ready to sign until each of these has been supplied.", strong=True
        )
        yield Table(
            "Still missing",
            ("No.>", "What"),
            [(str(n), it.message) for n, it in enumerate(report.missing, 1)],
        )
    days = f"{report.first_day} to {report.last_day}" if report.first_day < report.last_day else report.period
    rows = [
        ("Company", report.company or "not given"),
        ("Plant and address", f"{report.site_name}, {report.address or 'address not given'}"),
        ("Source", f"{report.source}, under {RULES[report.rule].title if report.rule else 'the permit'}"),
        ("Process units", "\n".join(f"{each.name}: {each.description}" for each in report.equipment)),
        ("Period" if report.first_day < report.last_day else "As of", days),
        ("Date of this report", str(report.issued.date())),
    ]
    yield Fields([row for row in rows if row[1]])


def _provenance(page: Page) -> Iterator[Block]:
    report, closed = page.report, revisions_table(page)
    yield Heading("Basis of this report")
    yield Table("Notices", ("No.>", "What"), [(str(n), it.message) for n, it in enumerate(report.notices, 1)])
    yield closed
    for used in report.contents.balances:
        name = used.balance.period
        moved_on = f"{name}: how the record has moved on since revision {used.revision}"
        yield differences_table(moved_on, used.moved_on, page.units)
        yield differences_table(
            f"{name}: what today's configuration would change", used.reconfigured, page.units
        )
    revisions = ", ".join(f"{period} revision {number}" for period, number in report.revisions.items())
    all_listed = len(closed.rows) == len(report.revisions) > 0
    yield Fields(
        [
            ("Three-hour averaging", "\nthen ".join(_AVERAGING[each] for each in report.averaging)),
            *([] if all_listed else [("Closed revisions used", revisions or "none")]),
            ("Made", f"{when(report.issued, page.zone)}, by pressledger {report.version}"),
            ("Head of the record's chain", report.head),
        ]
    )


def _certification(report: Report) -> Iterator[Block]:
    statement = f"Do not sign this draft. {_CERTIFICATION}" if report.draft else _CERTIFICATION
    yield Certification(statement, ("Name of the responsible official", "Title", "Signature", "Date"))
