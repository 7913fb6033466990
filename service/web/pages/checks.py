"""The forms for what falls due: calibrations, inspections, audits and reports that have gone."""

from collections.abc import Sequence

from pressledger.service.compliance import entering
from pressledger.service.compliance.history import History
from pressledger.service.errors import InputError
from pressledger.service.reports.due import due
from pressledger.service.rules.bypasses import bypass_lines
from pressledger.service.rules.entries import Fact
from pressledger.service.web.exchange import Question, Reply
from pressledger.service.web.forms import Field, plainly
from pressledger.service.web.pages import asked
from pressledger.service.web.pages.filling import Filled, chosen, entry_form
from pressledger.service.wording import symbol

_RESULTS = {"passed": "It passed", "failed": "It failed, and stays due"}


def calibration(history: History, question: Question) -> Reply:
    points = history.plant.points
    choices = {name: f"{name}, in {symbol(each.unit)}" for name, each in points.items() if each.unit}
    fields = [
        Field("subject", "Instrument", "select", choices),
        _date(history),
        Field("reference", "Reference", hint="The standard’s value. Put spaces between several.", wide=True),
        Field("found", "As found", hint="What the instrument showed, at each."),
        Field("left", "As left", hint="Leave it empty if nothing was adjusted.", needed=False),
        Field("replaced", "The instrument was replaced", "checkbox", needed=False, wide=True),
        Field("why", "Who calibrated it, against what standard", "textarea", wide=True),
    ]

    def facts(sent: Filled) -> Sequence[Fact]:
        values = (_numbers(sent[each.name], each.label) for each in fields[2:5])
        day, replaced = asked.day(history, sent["date"]), bool(sent["replaced"])
        return [entering.calibration(history, sent["subject"], day, *values, replaced=replaced)]

    return entry_form(history, question, fields, facts, "This plant has no instrument." * (not choices))


def inspection(history: History, question: Question) -> Reply:
    choices = plainly(line.name for line in bypass_lines(history.plant))
    fields = [
        Field("subject", "Bypass", "select", choices, wide=True),
        _date(history),
        Field("result", "Result", "select", _RESULTS),
        Field("why", "What was seen", "textarea", hint="Such as the seal’s number.", wide=True),
    ]

    def facts(sent: Filled) -> Sequence[Fact]:
        press, _, station = chosen("bypass", sent["subject"], choices).partition("/")
        looks = entering.inspection(history, press, asked.day(history, sent["date"]), passed=_passed(sent))
        return [look for look in looks if look.station == (station or None)]

    return entry_form(history, question, fields, facts, "This plant has no bypass." * (not choices))


def audit(history: History, question: Question) -> Reply:
    choices = plainly(name for name, control in history.plant.controls.items() if control.cems)
    fields = [
        Field("subject", "Control", "select", choices, wide=True),
        _date(history),
        Field("result", "Result", "select", _RESULTS),
        Field("why", "The kind of audit, and its results", "textarea", wide=True),
    ]

    def facts(sent: Filled) -> Sequence[Fact]:
        return [
            entering.audit(history, sent["subject"], asked.day(history, sent["date"]), passed=_passed(sent))
        ]

    return entry_form(history, question, fields, facts, "No control has emission monitors." * (not choices))


def report_sent(history: History, question: Question) -> Reply:
    reports = (each for each in due(history.plant, history.store, history.now) if each.kind == "report")
    choices = {each.key.removeprefix("report/"): each.what.replace("Send the", "The") for each in reports}
    fields = [
        Field("subject", "Report", "select", choices, wide=True),
        _date(history),
        Field("why", "To whom, and how", "textarea", hint="Such as a receipt’s number.", wide=True),
    ]

    def facts(sent: Filled) -> Sequence[Fact]:
        kind, source, period = chosen("report that is due", sent["subject"], choices).split("/")
        return [entering.sent(history, kind, source, period, asked.day(history, sent["date"]))]

    return entry_form(history, question, fields, facts, "No report is due." * (not choices))


def _date(history: History) -> Field:
    return Field("date", "Date", "date", default=str(asked.day(history)))


def _passed(sent: Filled) -> bool:
    return chosen("result", sent["result"], _RESULTS) == "passed"


def _numbers(text: str, label: str) -> list[float]:
    """A comma is refused: it could part two numbers, or thousands, or decimals."""
    try:
        return [float(each) for each in text.split()]
    except ValueError:
        raise InputError(
            f"{label}: write numbers such as 1498.5, with spaces between them and no commas"
        ) from None
