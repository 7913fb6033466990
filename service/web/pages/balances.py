"""A period's balances; and one of them with its working and its revisions."""

from pressledger.service.compliance.balances import balance
from pressledger.service.compliance.entering import known
from pressledger.service.compliance.history import History
from pressledger.service.compliance.revisions import latest_revision, revisions
from pressledger.service.rules.differences import differences
from pressledger.service.rules.periods import Period
from pressledger.service.rules.rulebook import RULES
from pressledger.service.views.balance import differences_table, findings, summary_tables
from pressledger.service.views.working import working_tables
from pressledger.service.web.exchange import Question, Reply
from pressledger.service.web.pages import asked
from pressledger.service.web.rendering import page


def listing(history: History, question: Question) -> Reply:
    plant, day = history.plant, asked.period_day(history, question.query)
    periods = asked.periods(history, question.query)
    rows = []
    for source, period in periods.items():
        result, closed = balance(history, source, period), latest_revision(history.store, source, period.name)
        differs = bool(closed and differences(closed.balance, result))
        rows.append((result, period, findings(result, plant.site.units), closed, differs))
    # Steps of the shortest period skip none of any source's.
    month = Period(day.replace(day=1), plant.zone)
    step = min(periods.values(), key=lambda period: period.days or 99, default=month)
    return page("balances.html", plant, question, rows=rows, rules=RULES, period=step, now_at=history.now)


def working(history: History, question: Question) -> Reply:
    plant, query, units = history.plant, question.query, history.plant.site.units
    source = known("source", query.get("source", ""), plant.sources)
    period = asked.periods(history, query)[source]
    closed = {str(each.revision): each for each in revisions(history.store, source, period.name)}
    revision = closed[known("revision", query["revision"], closed)] if query.get("revision") else None
    result = revision.balance if revision else balance(history, source, period)

    if revision:
        title, changes = f"Changes from revision {revision.revision - 1}", list(revision.changes)
    else:
        title = f"It differs from revision {len(closed)}, as that was closed"
        changes = differences(closed[str(len(closed))].balance, result) if closed else []
    tables = [
        *([differences_table(title, changes, units)] if changes else []),
        *summary_tables(result, units),
        *working_tables(result, units, plant.zone),
    ]
    return page(
        "working.html",
        plant,
        question,
        balance=result,
        period=period,
        rule=RULES[result.rule].title,
        findings=findings(result, units),
        tables=tables,
        revisions=list(closed.values()),
        revision=revision,
        now_at=history.now,
    )
