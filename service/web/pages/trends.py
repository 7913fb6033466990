"""The frame of a chart. static/trend.js draws it, from the JSON API."""

from pressledger.service.alarms.averages import name_of
from pressledger.service.compliance.entering import known
from pressledger.service.compliance.history import History
from pressledger.service.rules.monitors import all_monitors
from pressledger.service.times import DAY, HOUR, iso, local
from pressledger.service.web.exchange import Question, Reply, link
from pressledger.service.web.pages import asked
from pressledger.service.web.rendering import page

_LENGTHS = {
    "1h": ("Hour", HOUR),
    "8h": ("8 hours", 8 * HOUR),
    "1d": ("Day", DAY),
    "7d": ("Week", 7 * DAY),
    "31d": ("Month", 31 * DAY),
    "365d": ("Year", 365 * DAY),
}


def chooser(history: History, question: Question) -> Reply:
    plant, query = history.plant, question.query
    monitors = {monitor.key: monitor for monitor in all_monitors(plant)}
    names = {key: f"{name_of(m.subject, m.parameter, m.point)} ({m.source})" for key, m in monitors.items()}
    if not plant.points:
        return page("trends.html", plant, question, chosen=None)
    choices = [*monitors, *plant.points]
    chosen = known("point or monitor", query.get("of") or choices[0], choices)
    last = known("length", query.get("last") or "8h", _LENGTHS)
    start, end = asked.time_range(history, query, _LENGTHS[last][1])
    follows = not (query.get("from") or query.get("to"))
    exactly = {"of": chosen, "from": iso(start, plant.zone), "to": iso(end, plant.zone)}

    def moved(by: int) -> str:
        return link(
            "/trends", {"of": chosen, "from": iso(start + by, plant.zone), "to": iso(end + by, plant.zone)}
        )

    point = monitors[chosen].point if chosen in monitors else chosen
    return page(
        "trends.html",
        plant,
        question,
        chosen=chosen,
        monitors=names,
        monitor=monitors.get(chosen),
        kind=plant.points[point].kind,
        lengths=[
            (label, link("/trends", {"of": chosen, "last": key})) for key, (label, _) in _LENGTHS.items()
        ],
        length=_LENGTHS[last][0] if follows else None,
        kept={name: query[name] for name in ("last", "from", "to") if query.get(name)},
        start=local(start, plant.zone),
        end=local(end, plant.zone),
        data=link("/api/v1/trend", exactly),
        follows=follows,
        earlier=moved(start - end),
        later=moved(end - start) if end < history.now else None,
    )
