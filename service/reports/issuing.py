"""A report as a file, for the command line, the page and the export alike."""

import json
from collections.abc import Mapping
from typing import Literal, TypeAlias

from pressledger.service.compliance.entering import known
from pressledger.service.compliance.history import History
from pressledger.service.errors import InputError
from pressledger.service.plant.model import Plant
from pressledger.service.reports.compiling import compile_report
from pressledger.service.reports.layout import lay_out
from pressledger.service.reports.model import Report
from pressledger.service.rules.report_kinds import EXAMPLES, KINDS
from pressledger.service.store import Store
from pressledger.service.times import Millis

__all__ = ["EXAMPLES", "FORMS", "KINDS", "Form", "render", "report_of", "write_report"]

Form: TypeAlias = Literal["pdf", "xlsx", "json"]

FORMS: Mapping[Form, str] = {
    "pdf": "application/pdf",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
}


def write_report(
    plant: Plant, store: Store, now: Millis, kind: str, period: str, source: str, form: str
) -> tuple[str, bytes]:
    """Its file name and content. `KINDS[kind].sources(plant)` lists the sources that have it."""
    known("form", form, FORMS)
    return render(report_of(History(plant, store, now), kind, period, source), plant, form)


def report_of(history: History, kind: str, period: str, source: str) -> Report:
    its_kind = KINDS[known("report", kind, KINDS)]
    known(f"source with a {kind} report", source, its_kind.sources(history.plant))
    term = its_kind.term(history.plant, source, period)
    if term.span(history.plant.zone)[0] > history.now:
        raise InputError(f"PERIOD: {term.name} has not begun; check the year")
    return compile_report(history, its_kind, source, term)


def render(report: Report, plant: Plant, form: str) -> tuple[str, bytes]:
    name = f"{report.site}-{report.source}-{report.kind}-{report.period}{'-draft' * report.draft}.{form}"
    if form == "json":
        return name, json.dumps(report.to_json(), indent=1, ensure_ascii=False).encode() + b"\n"
    document = lay_out(report, plant.site.units, plant.zone)
    if form == "xlsx":
        from pressledger.service.reports.workbook import workbook

        return name, workbook(document)
    from pressledger.service.reports.pdf.pages import pdf

    return name, pdf(document)
