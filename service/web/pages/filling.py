"""Shows a form, and enters what was sent in it. A form with a fault comes back as it was filled in."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar, cast

from pressledger.service.compliance import entering
from pressledger.service.compliance.history import History
from pressledger.service.errors import InputError
from pressledger.service.rules.entries import Fact
from pressledger.service.web.exchange import Question, Reply, link, redirect
from pressledger.service.web.forms import FORMS, Field
from pressledger.service.web.rendering import page

Filled: TypeAlias = Mapping[str, str]  # a field that was not sent is empty
Choice = TypeVar("Choice", bound=str)


def entry_form(
    history: History,
    question: Question,
    fields: Sequence[Field],
    facts: Callable[[Filled], Sequence[Fact]],
    nothing: str = "",
) -> Reply:
    """The field `why` is the entry's reason. `nothing` says why there is nothing to choose from, if so."""
    if question.form is None:
        return form_page(history, question, fields, nothing=nothing)
    try:
        sent = filled(question, fields)
        entries = entering.enter(history, facts(sent), question.visitor.name, sent["why"])
    except InputError as error:
        return form_page(history, question, fields, error.faults)
    return redirect(link("/entries", {"new": ",".join(str(entry.id) for entry in entries)}))


def filled(question: Question, fields: Sequence[Field]) -> Filled:
    sent = defaultdict(str, {each.name: (question.form or {}).get(each.name, "").strip() for each in fields})
    if missing := [each for each in fields if each.needed and each.kind != "file" and not sent[each.name]]:
        raise InputError(*(f"{each.label}: this is needed; fill it in" for each in missing))
    return sent


def chosen(what: str, value: str, choices: Mapping[Choice, str]) -> Choice:
    return cast(Choice, entering.known(what, value[:200], choices))


def form_page(
    history: History, question: Question, fields: Sequence[Field], faults: Sequence[str] = (), **more: Any
) -> Reply:
    """A link can fill in a field."""
    usual = {each.name: question.query.get(each.name, each.default) for each in fields}
    values = {
        "nothing": "",
        "outcome": None,
        "values": usual if question.form is None else question.form,
    } | more
    status = 400 if faults else 200
    form = FORMS[question.path]
    return page(
        "form.html", history.plant, question, status, form=form, fields=fields, faults=faults, **values
    )
