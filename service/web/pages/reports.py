"""Reports, and what is due."""

import datetime as dt

from pressledger.service.compliance.history import History
from pressledger.service.reports.due import due
from pressledger.service.rules.report_kinds import KINDS, Kind
from pressledger.service.rules.terms import HALF, MONTH, QUARTER, Term, months_after, terms
from pressledger.service.web.exchange import Question, Reply, download
from pressledger.service.web.pages import asked
from pressledger.service.web.rendering import page

_MONTHS = {"month": MONTH, "quarter": QUARTER, "half": HALF}
_MONTHS_OFFERED = 60  # as long as KK has records kept, 63.10(b)(1)


def due_list(history: History, question: Question) -> Reply:
    found = due(history.plant, history.store, history.now)
    return page("due.html", history.plant, question, rows=found, today=asked.day(history))


def chooser(history: History, question: Question) -> Reply:
    plant, today = history.plant, asked.day(history)
    by_days = any(source.period for source in plant.sources.values())
    cards = [
        # A period that is not a calendar month is named by a day in it.
        (kind, sources, *_periods(kind, today, by_days and "day" in kind.spellings))
        for kind in KINDS.values()
        if (sources := kind.sources(plant))
    ]
    return page("reports.html", plant, question, cards=cards)


def _periods(kind: Kind, today: dt.date, by_day: bool) -> tuple[list[str], str]:
    """Those to choose from, or none if a day is to be given; and the last one that has ended."""
    if by_day or kind.spellings[0] == "day":
        return [], str(today)
    since = months_after(today, -_MONTHS_OFFERED)
    lengths = [_MONTHS[spelling] for spelling in kind.spellings if spelling != "day"]
    names = [term.name for months in lengths for term in reversed(list(terms(months, since, today)))]
    return names, Term.of(lengths[0], months_after(today, -lengths[0])).name


def report_file(history: History, question: Question) -> Reply:
    from pressledger.service.reports.issuing import FORMS, write_report  # only this needs the writers

    kind, period, source = (question.query.get(name, "") for name in ("kind", "period", "source"))
    form = question.query.get("form", "pdf")
    name, content = write_report(history.plant, history.store, history.now, kind, period, source, form)
    return download(name, content, next(media for each, media in FORMS.items() if each == form))
