"""Excursions, and the form that gives one its cause."""

from collections.abc import Sequence
from typing import cast

from pressledger.service.alarms.averages import name_of
from pressledger.service.compliance import entering
from pressledger.service.compliance.history import History
from pressledger.service.compliance.monitoring import excursions
from pressledger.service.errors import InputError
from pressledger.service.rules.entries import ExcessCause, ExcursionCause, Fact
from pressledger.service.rules.results import Excursion
from pressledger.service.times import DAY, HOUR, iso, parse_time, to_millis
from pressledger.service.views import excursions as words
from pressledger.service.views.tables import when
from pressledger.service.web.exchange import Question, Refusal, Reply, link
from pressledger.service.web.forms import Field
from pressledger.service.web.pages import asked
from pressledger.service.web.pages.filling import Filled, entry_form
from pressledger.service.web.rendering import page
from pressledger.service.wording import duration

USUAL_DAYS = 31


def listing(history: History, question: Question) -> Reply:
    days, zone = asked.days(history, question.query, USUAL_DAYS), history.plant.zone

    def chart(each: Excursion) -> str:
        start, end = to_millis(each.start, zone) - 2 * HOUR, to_millis(each.end, zone) + 2 * HOUR
        span = {"from": iso(start, zone), "to": iso(min(end, history.now), zone)}
        return link("/trends", {"of": _monitor(each), **span})

    rows = [
        (each, _name(each), words.cause(each), chart(each), link("/enter/cause", {"excursion": _key(each)}))
        for each in reversed(excursions(history, days.start, days.end))
    ]
    return page("excursions.html", history.plant, question, days=days, rows=rows)


def cause(history: History, question: Question) -> Reply:
    zone, query = history.plant.zone, question.query
    found = excursions(history, history.now - USUAL_DAYS * DAY, history.now)
    if named := query.get("excursion"):  # it may be an older one
        at = _parts(history, named)[-1]
        found += excursions(history, at, at + 1)
    found.sort(key=lambda each: each.start, reverse=True)
    choices = {
        _key(each): f"{_name(each)} ({each.source}), {when(each.start, zone)}, {duration(each.minutes)}"
        + ": it has a cause" * bool(each.cause)
        for each in found
    }
    # An alarm names its subject and more, such as tape/rto/temperature.
    alarm = f"{query.get('subject')}/"
    meant = next((key for key in choices if key.startswith(alarm)), "")
    fields = [
        Field("excursion", "Excursion", "select", choices, meant, wide=True),
        Field(
            "cause",
            "Kind of cause",
            "select",
            {k: v.capitalize() for k, v in words.CAUSES.items()},
            wide=True,
        ),
        Field("why", "What happened", "textarea", wide=True),
        Field("action", "What was done about it", "textarea", needed=False, wide=True),
    ]
    if question.visitor.may("engineer"):
        fields.append(Field("excused", "It is excused under 63.828(b)", "checkbox", needed=False, wide=True))
    elif question.form and question.form.get("excused"):
        raise Refusal(403, "Only an engineer may excuse an excursion, so nothing was changed.")

    def facts(sent: Filled) -> Sequence[Fact]:
        subject, parameter, point, at = _parts(history, sent["excursion"])
        kind = cast(ExcessCause, entering.known("cause", sent["cause"], words.CAUSES))
        details = {"action": sent["action"], "parameter": parameter, "point": point}
        causes = entering.causes(history, subject, at, kind, excused=bool(sent["excused"]), **details)
        if not question.visitor.may("engineer") and any(_undoes_excuse(history, each) for each in causes):
            raise InputError("an engineer has excused this time, so only an engineer may change its cause")
        return causes

    nothing = f"There has been no excursion in the last {USUAL_DAYS} days." * (not choices)
    return entry_form(history, question, fields, facts, nothing)


def _undoes_excuse(history: History, new: ExcursionCause) -> bool:
    """A later cause overrules an earlier one, and its excuse with it, for the time that they share."""
    return any(
        each.excused and (each.subject, each.parameter, each.point) == (new.subject, new.parameter, new.point)
        for each in excursions(history, new.start, new.end)
    )


def _name(excursion: Excursion) -> str:
    return name_of(excursion.subject, excursion.parameter, excursion.point)


def _monitor(excursion: Excursion) -> str:
    return f"{excursion.source}/{excursion.subject}/{excursion.parameter}/{excursion.point}"


def _key(excursion: Excursion) -> str:
    return f"{_monitor(excursion)}/{excursion.start.isoformat()}"


def _parts(history: History, key: str) -> tuple[str, str, str, int]:
    match key.split("/"):
        case [_, subject, parameter, point, start]:
            return subject, parameter, point, parse_time(start, history.plant.zone, "Excursion")
    raise InputError("choose an excursion from the list")
