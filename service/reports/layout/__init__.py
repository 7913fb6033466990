"""Puts a report into words. Every kind has one frame: who, what is missing, the body, a signature."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import tzinfo

from pressledger.service.reports.document import Block, Certification, Document, Fields, Heading, Text
from pressledger.service.reports.layout import records, rr, summary
from pressledger.service.reports.layout.parts import Page, revisions_table
from pressledger.service.reports.model import Remark, Report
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
_MISSING_IN_FRONT = 10  # so that a long list does not bury the report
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
        rest = len(report.missing) - _MISSING_IN_FRONT
        note = f"{rest:,} more are listed at the end, under the basis of this report." if rest > 0 else ""
        yield _numbered("Still missing", report.missing[:_MISSING_IN_FRONT], note=note)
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
    yield _numbered("Also missing", report.missing[_MISSING_IN_FRONT:], first=_MISSING_IN_FRONT + 1)
    yield _numbered("Notices", report.notices)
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


def _numbered(title: str, remarks: Sequence[Remark], first: int = 1, note: str = "") -> Table:
    return Table(title, ("No.>", "What"), [(str(n), it.message) for n, it in enumerate(remarks, first)], note)


def _certification(report: Report) -> Iterator[Block]:
    statement = f"Do not sign this draft. {_CERTIFICATION}" if report.draft else _CERTIFICATION
    yield Certification(statement, ("Name of the responsible official", "Title", "Signature", "Date"))
