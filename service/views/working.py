"""A balance's working, in enough detail for a reader with a calculator to redo it."""

from collections.abc import Iterable
from datetime import tzinfo

from pressledger.service.rules.results import (
    Balance,
    Line,
    MaterialData,
    MeterEvent,
    MeterReading,
    MeterRecord,
)
from pressledger.service.rules.rulebook import RULES
from pressledger.service.views.tables import Table, Units, when
from pressledger.service.wording import amount, figure, in_units, number

CONTENT_NAMES = {"voc": "VOC", "water": "Water", "volatile": "Volatile", "solids": "Solids", "hap": "HAP"}
_DIGITS = 7
_EVENTS = {
    "wrap": "counted through a wrap",
    "glitch": "a glitch",
    "reset": "a reset: nothing counted for the step",
    "jump": "a jump: nothing counted for the step",
    "change": "a recorded meter change",
    "gap": "a gap that could hide a wrap",
}


def working_tables(balance: Balance, units: Units, zone: tzinfo) -> list[Table]:
    working = balance.working
    tables = (
        steps_table(balance, units),
        lines_table(balance, units),
        materials_table(balance, units),
        meters_table(working.meters, zone),
        meter_events_table(working.meters, zone),
    )
    return [table for table in tables if table.rows]


def steps_table(balance: Balance, units: Units) -> Table:
    unit_of = {step.symbol: step.unit for step in balance.working.steps}
    rows = []
    for step in balance.working.steps:
        inputs = ", ".join(
            f"{name} = {figure(value, unit_of[name], units, _DIGITS)}" for name, value in step.inputs.items()
        )
        how = f"{step.formula}, where {inputs}" if inputs else step.formula
        rows.append(
            (step.symbol, figure(step.value, step.unit, units, _DIGITS), step.meaning, how, step.citation)
        )
    return Table("Working", ("Symbol", "Value>", "Meaning", "How", "40 CFR"), rows)


def lines_table(balance: Balance, units: Units) -> Table:
    lines, contents = balance.working.lines, _contents(balance)
    mass = in_units(0, "kg", units)[1]

    def kg(value: float | None) -> str:
        return number(None if value is None else in_units(value, "kg", units)[0], _DIGITS)

    def cells(line: Line) -> dict[str, str]:
        where = "/".join(filter(None, (line.press, line.station))) or line.control or ""
        return {
            "Date": str(line.date),
            "Use": line.use + (f" of {line.added_to}" if line.added_to else ""),
            "Material": line.material,
            "Where": where,
            "Amount>": figure(line.amount, line.unit, units, _DIGITS),
            "At>": "" if line.temperature is None else figure(line.temperature, "degC", units, 5),
            "Density>": "" if line.density is None else figure(line.density, "kg/L", units, _DIGITS),
            f"Mass, {mass}>": kg(line.kg),
            **{f"{CONTENT_NAMES[content]}, {mass}>": kg(getattr(line, content)) for content in contents},
            "Bypassed>": f"{number(100 * line.bypassed)} %" if line.bypassed else "",
            "From": line.origin,
        }

    note = "Mass = amount × density. A content = mass × its fraction, or volume × its share × its density."
    return _without_empty_columns("Lines", map(cells, lines), note)


def materials_table(balance: Balance, units: Units) -> Table:
    def shown(value: float | None, unit: str = "") -> str:
        return "" if value is None else figure(value, unit, units, _DIGITS)

    def cells(data: MaterialData) -> dict[str, str]:
        # An expansion per °C is 5/9 as much per °F.
        per_degree, degree = (5 / 9, "°F") if units == "us" else (1, "°C")
        haps = ", ".join(f"{name or 'unnamed'} {share:g}" for name, share in data.haps.items())
        return {
            "Material": data.material,
            **{f"{CONTENT_NAMES[content]}>": shown(getattr(data, content)) for content in _contents(balance)},
            "HAPs": haps if "hap" in _contents(balance) else "",
            "VOC by volume>": shown(data.voc_by_volume),
            "Solvent density>": shown(data.solvent_density, "kg/L"),
            "Water by volume>": shown(data.water_by_volume),
            "Density>": shown(data.density, "kg/L"),
            "Density at>": shown(data.density_at, "degC"),
            f"Expansion, per {degree}>": shown(data.expansion and data.expansion * per_degree),
            "From": data.origin,
        }

    note = "Density at a temperature T = density × (1 − expansion × (T − density at))."
    return _without_empty_columns("Materials", map(cells, balance.working.materials), note)


def meters_table(meters: Iterable[MeterRecord], zone: tzinfo) -> Table:
    def edge(level: float | None, around: Iterable[MeterReading]) -> tuple[str, str]:
        return number(level, 9), "; ".join(_reading(each, zone) for each in around)

    rows = [
        (
            meter.point,
            f"{meter.material}, {meter.use}",
            *edge(meter.opening, meter.around_start),
            *edge(meter.closing, meter.around_end),
            amount(meter.used, meter.unit, 8),
        )
        for meter in meters
    ]
    headers = ("Meter", "Measures", "Opening>", "From readings", "Closing>", "From readings", "Used>")
    note = "Flow is taken as even between two readings. Used = closing − opening, but for the events."
    return Table("Meters", headers, rows, note)


def meter_events_table(meters: Iterable[MeterRecord], zone: tzinfo) -> Table:
    def what(event: MeterEvent) -> str:
        skipped = f": {event.skipped} reading{'s' * (event.skipped > 1)} skipped" if event.skipped else ""
        return "a step that may yet prove a glitch" if event.undecided else _EVENTS[event.kind] + skipped

    rows = [
        (meter.point, what(event), _reading(event.before, zone), _reading(event.after, zone))
        for meter in meters
        for event in meter.events
    ]
    return Table("Meter events", ("Meter", "What", "Before", "After"), rows)


def _reading(reading: MeterReading, zone: tzinfo) -> str:
    return f"{number(reading.value, 9)} at {when(reading.time, zone, seconds=True)}"


def _contents(balance: Balance) -> list[str]:
    return [content for content in RULES[balance.rule].contents if content != "kg"]


def _without_empty_columns(title: str, rows: Iterable[dict[str, str]], note: str) -> Table:
    cells = list(rows)
    headers = [header for header in (cells[0] if cells else ()) if any(row[header] for row in cells)]
    return Table(title, headers, [[row[header] for header in headers] for row in cells], note)
