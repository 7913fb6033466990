"""What has been entered, and the forms for usage, downtime and a wrong entry."""

from collections.abc import Mapping, Sequence

from pressledger.service.compliance import entering
from pressledger.service.compliance.history import History
from pressledger.service.errors import no_such
from pressledger.service.imports.usage import parse_usage
from pressledger.service.plant.fields import Use
from pressledger.service.rules.entries import DowntimeCause, Entry, Fact, Usage, Void
from pressledger.service.store.entries import ENTRY
from pressledger.service.times import parse_time, wall
from pressledger.service.views.entries import in_words
from pressledger.service.web.exchange import Question, Reply
from pressledger.service.web.forms import FORMS, Field, plainly
from pressledger.service.web.pages import asked
from pressledger.service.web.pages.filling import Filled, chosen, entry_form
from pressledger.service.web.rendering import page

MOST_ROWS = 100

_USES: Mapping[Use, str] = {
    "coating": "Ink or coating",
    "dilution": "Thinner added",
    "cleaning": "Wash-up",
    "waste": "Waste collected",
    "recovered": "Solvent recovered",
    "other": "Other use in the plant",
}
_NEEDS_PRESS = "Needed for ink, thinner, wash-up and waste."
_DOWNTIME: Mapping[DowntimeCause, str] = {
    "calibration": "Calibration: its readings do not count",
    "maintenance": "Maintenance: its readings do not count",
    "monitor_malfunction": "The monitor failed",
    "other_malfunction": "Other equipment failed",
    "other_known": "Another known cause",
}


def listing(history: History, question: Question) -> Reply:
    plant, store, zone = history.plant, history.store, history.plant.zone
    newest = store.journal.find(ENTRY, limit=MOST_ROWS, newest_first=True)
    entries = [entry for record in newest if (entry := store.entries.get(record.seq))]
    voided = {entry.fact.entry for entry in entries if isinstance(entry.fact, Void)}
    new = question.query.get("new", "").split(",")
    rows = [(entry, in_words(entry.fact, plant), wall(entry.at, zone)) for entry in entries]
    done = [(entry, words, _caution(history, entry)) for entry, words, _ in rows if str(entry.id) in new]
    return page("entries.html", plant, question, forms=FORMS, rows=rows, voided=voided, done=done)


def _caution(history: History, entry: Entry[Fact]) -> str:
    row, catalogue = entry.fact, history.catalogue
    if isinstance(row, Usage) and catalogue.on(row.date, row.material) is None:
        missing = no_such("material", row.material, catalogue.names)
        return f"Its balance is incomplete until the material is imported: {missing}"
    return ""


def usage(history: History, question: Question) -> Reply:
    plant, materials = history.plant, plainly(sorted(history.catalogue.names))
    units = ("lb", "gal", "kg", "L") if plant.site.units == "us" else ("kg", "L", "lb", "gal")
    stations = plainly(station for press in plant.presses.values() for station in press.stations)
    recoveries = plainly(name for name, control in plant.controls.items() if not control.is_oxidizer)
    fields = [
        Field("material", "Material", choices=materials),
        Field("use", "Used as", "select", _USES),
        Field("amount", "Amount", "number"),
        Field("unit", "Unit", "select", plainly(units)),
        Field("date", "Date", "date", default=str(asked.day(history))),
        Field("press", "Press", "select", plainly(plant.presses), hint=_NEEDS_PRESS, needed=False),
        Field("station", "Station", "select", stations, needed=False),
        Field("control", "Recovered by", "select", recoveries, needed=False),
        Field("added_to", "Thinner added to", choices=materials, needed=False),
        Field("temperature", "Temperature", hint="Of a volume, such as 72 °F.", needed=False),
        Field(
            "mode", "Exhaust", "select", {"controlled": "To the control", "bypass": "Bypassed"}, needed=False
        ),
        Field("why", "Note", hint="Such as the drum’s number, or the job.", wide=True),
    ]

    def facts(sent: Filled) -> Sequence[Fact]:
        cells = {name: text for name, text in sent.items() if name != "why"}
        return [parse_usage(cells, plant, history.now)]

    return entry_form(history, question, [f for f in fields if f.choices or f.kind != "select"], facts)


def downtime(history: History, question: Question) -> Reply:
    zone = history.plant.zone
    fields = [
        Field("point", "Point", "select", plainly(history.plant.points)),
        Field("cause", "Cause", "select", _DOWNTIME),
        Field("from", "From", "datetime-local", hint=f"In the plant’s time, {zone}."),
        Field("to", "To", "datetime-local"),
        Field("why", "What happened", "textarea", wide=True),
    ]

    def facts(sent: Filled) -> Sequence[Fact]:
        start, end = parse_time(sent["from"], zone, "From"), parse_time(sent["to"], zone, "To")
        return [
            entering.downtime(history, sent["point"], start, end, chosen("cause", sent["cause"], _DOWNTIME))
        ]

    return entry_form(history, question, fields, facts)


def void(history: History, question: Question) -> Reply:
    entry = history.store.entries.get(asked.whole_number(question.query.get("entry", "0"), "entry"))
    says = f"{entry.fact.kind}: {in_words(entry.fact, history.plant)}" if entry else ""
    fields = [
        Field("entry", "Entry’s number", "number", hint=says, wide=True),
        Field("why", "Why it is wrong", "textarea", wide=True),
    ]
    return entry_form(
        history,
        question,
        fields,
        lambda sent: [entering.void(history, asked.whole_number(sent["entry"], "entry"))],
    )
