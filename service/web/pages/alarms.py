"""The alarms' history."""

from typing import get_args

from pressledger.service.alarms import desk
from pressledger.service.alarms.lines import detail
from pressledger.service.compliance.history import History
from pressledger.service.plant.alarms import Kind, Priority
from pressledger.service.web.exchange import Question, Reply
from pressledger.service.web.pages import asked
from pressledger.service.web.rendering import page

MOST_ROWS = 500


def history_page(history: History, question: Question) -> Reply:
    days = asked.days(history, question.query, 7)
    kinds, priorities = (
        [text] if (text := question.query.get(name)) else [] for name in ("kind", "priority")
    )
    changes = desk.changes(history.store, days.start, days.end)
    changes = [each for each in reversed(changes) if desk.selected(each, kinds, priorities, ())]
    return page(
        "alarm_history.html",
        history.plant,
        question,
        days=days,
        rows=[(change, detail(change)) for change in changes[:MOST_ROWS]],
        count=len(changes),
        filters={"priority": get_args(Priority)[::-1], "kind": sorted(get_args(Kind))},
    )
