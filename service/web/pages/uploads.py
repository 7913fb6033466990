"""The form that imports a file."""

from collections.abc import Mapping
from typing import Literal

from pressledger.service.compliance.entering import LONGEST_TEXT
from pressledger.service.compliance.history import History
from pressledger.service.errors import InputError
from pressledger.service.imports import Kind, Options, Summary, import_file
from pressledger.service.imports.options import DateOrder, DecimalMark
from pressledger.service.web.exchange import MOST_UPLOAD, Question, Reply
from pressledger.service.web.forms import Field
from pressledger.service.web.pages.filling import chosen, filled, form_page

_KINDS: Mapping[Kind, str] = {"usage": "Usage", "materials": "Materials", "readings": "Readings"}
_OVERLAPS: Mapping[Literal["replace", "append"], str] = {
    "replace": "Withdraw them (--replace)",
    "append": "Keep them (--append)",
}
_DATES: Mapping[DateOrder, str] = {"mdy": "Month first", "dmy": "Day first", "ymd": "Year first"}
_DECIMALS: Mapping[DecimalMark, str] = {"point": "A point: 1,234.5", "comma": "A comma: 1.234,5"}
_ONLY_IF_ASKED = "Only if the file is refused without it"

_FIELDS = (
    Field("file", "File", "file", hint=f"CSV or xlsx, of {MOST_UPLOAD >> 20} MiB at most.", wide=True),
    Field("kind", "It holds", "select", _KINDS, "usage"),
    Field("overlap", "Rows imported before that it lacks", "select", _OVERLAPS, needed=False),
    Field("dates", "Order of dates", "select", _DATES, hint=f"{_ONLY_IF_ASKED} (--dates).", needed=False),
    Field(
        "decimal", "Decimal mark", "select", _DECIMALS, hint=f"{_ONLY_IF_ASKED} (--decimal).", needed=False
    ),
    Field("sheet", "Sheet of a workbook", hint=f"{_ONLY_IF_ASKED} (--sheet).", needed=False),
    Field("encoding", "Code page", hint=f"{_ONLY_IF_ASKED} (--encoding).", needed=False),
    Field("why", "Note", needed=False, wide=True),
    Field("dry_run", "Only show what would change", "checkbox", needed=False, wide=True),
)


def upload(history: History, question: Question) -> Reply:
    try:
        summary = None if question.form is None else _import(history, question)
    except InputError as error:
        return form_page(history, question, _FIELDS, error.faults)
    return form_page(history, question, _FIELDS, outcome=summary)


def _import(history: History, question: Question) -> Summary:
    sent = filled(question, _FIELDS)
    if question.upload is None:
        raise InputError("choose a file")
    if len(sent["why"]) > LONGEST_TEXT:
        raise InputError(f"a note can have {LONGEST_TEXT:,} characters at most; shorten it")
    options = Options(
        dates=chosen("order of dates", sent["dates"], _DATES) if sent["dates"] else None,
        decimal=chosen("decimal mark", sent["decimal"], _DECIMALS) if sent["decimal"] else None,
        overlap=chosen("choice", sent["overlap"], _OVERLAPS) if sent["overlap"] else None,
        encoding=sent["encoding"] or None,
        sheet=sent["sheet"] or None,
        dry_run=bool(sent["dry_run"]),
        why=sent["why"],
    )
    return import_file(
        chosen("kind of file", sent["kind"], _KINDS),
        question.upload.path,
        history.plant,
        history.store,
        by=question.visitor.name,
        now=history.now,
        options=options,
        name=question.upload.name,
    )
