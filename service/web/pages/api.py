"""The JSON API's answers from the record. Each is what the command of that name prints."""

from pressledger.service.alarms import desk
from pressledger.service.compliance import monitoring
from pressledger.service.compliance.balances import balance
from pressledger.service.compliance.entering import known
from pressledger.service.compliance.history import History
from pressledger.service.compliance.revisions import revisions_on
from pressledger.service.compliance.trends import monitor_trend, point_trend
from pressledger.service.errors import InputError
from pressledger.service.reports.due import due as what_is_due
from pressledger.service.rules.monitors import all_monitors
from pressledger.service.times import DAY, to_millis
from pressledger.service.web.exchange import Question, Reply, json_reply
from pressledger.service.web.pages import asked

MOST_CHANGES = 20_000


def trend(history: History, question: Question) -> Reply:
    monitors = {monitor.key: monitor for monitor in all_monitors(history.plant)}
    name = known("point or monitor", question.query.get("of", ""), [*monitors, *history.plant.points])
    span = asked.time_range(history, question.query, DAY)
    if name in monitors:
        return json_reply(monitor_trend(history, monitors[name], *span).to_json())
    return json_reply(point_trend(history, name, *span).to_json())


def alarm_changes(history: History, question: Question) -> Reply:
    changes = desk.changes(history.store, *asked.time_range(history, question.query, 7 * DAY))
    if len(changes) > MOST_CHANGES:
        raise InputError(f"there are more than {MOST_CHANGES:,} changes in that range; ask for it in parts")
    return json_reply([change.to_json() for change in changes])


def excursions(history: History, question: Question) -> Reply:
    found = monitoring.excursions(history, *asked.time_range(history, question.query, 31 * DAY))
    return json_reply([excursion.to_json() for excursion in found])


def balances(history: History, question: Question) -> Reply:
    periods, explain = asked.periods(history, question.query), _explain(question)
    return json_reply([balance(history, name, period).to_json(explain) for name, period in periods.items()])


def revisions(history: History, question: Question) -> Reply:
    found = revisions_on(
        history.store, to_millis(asked.period_day(history, question.query), history.plant.zone)
    )
    if source := question.query.get("source"):
        # A source that has since left the configuration still has its revisions.
        known("source", source, {*history.plant.sources, *(each.balance.source for each in found)})
        found = [each for each in found if each.balance.source == source]
    return json_reply([each.to_json(_explain(question)) for each in found])


def due(history: History, _: Question) -> Reply:
    return json_reply([each.to_json() for each in what_is_due(history.plant, history.store, history.now)])


def _explain(question: Question) -> bool:
    return known("value of explain", question.query.get("explain", "false"), ("true", "false")) == "true"
