"""The forms, who may send each, and what they are made of."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pressledger.service.web.exchange import Role


class Form(NamedTuple):
    page: str  # module:function, in pages/
    role: Role  # the least that may send it
    title: str
    purpose: str


FORMS = {
    "/enter/usage": Form(
        "entries:usage", "operator", "A drum used", "Ink, solvent or waste that no meter counted."
    ),
    "/enter/cause": Form(
        "excursions:cause", "operator", "An excursion’s cause", "What happened, and what was done about it."
    ),
    "/enter/inspection": Form(
        "checks:inspection", "operator", "An inspection", "The monthly look at a bypass’s seal or monitor."
    ),
    "/enter/calibration": Form(
        "checks:calibration", "engineer", "A calibration", "An instrument’s check, as found and as left."
    ),
    "/enter/file": Form(
        "uploads:upload", "engineer", "A spreadsheet", "Usage, materials or readings: all rows or none."
    ),
    "/enter/downtime": Form(
        "entries:downtime", "engineer", "Monitor downtime", "Why a monitor was out, and from when to when."
    ),
    "/enter/audit": Form(
        "checks:audit", "engineer", "An audit", "The quarterly audit of a control’s emission monitors."
    ),
    "/enter/sent": Form(
        "checks:report_sent", "engineer", "A report sent", "It went to the agency, and is no longer due."
    ),
    "/enter/void": Form(
        "entries:void", "engineer", "Withdraw an entry", "It stays in the record, and no longer counts."
    ),
}


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    label: str
    kind: Literal["text", "number", "date", "datetime-local", "select", "textarea", "checkbox", "file"] = (
        "text"
    )
    # A select's values, each with its label. For text, they are suggestions.
    choices: Mapping[Any, str] = field(default_factory=dict)
    default: str = ""
    hint: str = ""
    needed: bool = True
    wide: bool = False


def plainly(names: Iterable[str]) -> dict[str, str]:
    """Choices that are their own labels."""
    return {name: name for name in names}
