"""Entries for people and for programs."""

from collections.abc import Collection, Iterable
from dataclasses import asdict
from datetime import date, tzinfo
from decimal import Decimal
from typing import Any

from pressledger.service.plant.model import Plant
from pressledger.service.rules.entries import Calibration, Entry, Fact, Material, Usage
from pressledger.service.times import iso, wall
from pressledger.service.views.tables import Table, Units
from pressledger.service.wording import amount, figure, number

_TIMES = ("start", "end", "time")


def details(fact: Fact, zone: tzinfo) -> dict[str, Any]:
    """Its filled fields, as JSON."""

    def plain(value: object) -> Any:
        if isinstance(value, dict):
            return {name: plain(each) for name, each in value.items()}
        return (
            float(value) if isinstance(value, Decimal) else str(value) if isinstance(value, date) else value
        )

    fields = {name: value for name, value in asdict(fact).items() if value not in (None, (), {}, "")}
    if fact.kind == "void":
        return {"entry": fields["entry"]}
    if isinstance(fact, Calibration):
        fields |= {"found_within": fact.found_within, "left_within": fact.left_within}
    return {name: iso(value, zone) if name in _TIMES else plain(value) for name, value in fields.items()}


def calibration_verdict(check: Calibration) -> str:
    if not check.allowed:
        return "not judged, since no accuracy is set for it"
    found, left = ("within" if ok else "OUTSIDE" for ok in (check.found_within, check.left_within))
    return f"found {found} and left {left} the accuracy of {check.basis}"


def calibration_values(check: Calibration) -> str:
    def at(index: int) -> str:
        true, found, left = (
            amount(values[index], check.unit, 7)
            for values in (check.reference, check.as_found, check.as_left)
        )
        allowed = f" (± {amount(check.allowed[index], check.unit, 3)})" if check.allowed else ""
        return f"at {true}{allowed} found {found}, {'replaced and ' * check.replaced}left {left}"

    return "; ".join(map(at, range(len(check.reference))))


def in_words(fact: Fact, plant: Plant) -> str:
    if isinstance(fact, Usage):
        return _usage_in_words(fact, plant.site.units)
    if isinstance(fact, Material):
        return _material_in_words(fact, plant.site.units)
    if isinstance(fact, Calibration):
        return f"{fact.point} on {fact.date}, {calibration_values(fact)}: {calibration_verdict(fact)}"
    times = {name: wall(getattr(fact, name), plant.zone) for name in _TIMES if hasattr(fact, name)}
    said = ((name, times.get(name, value)) for name, value in details(fact, plant.zone).items())
    return ", ".join(
        (name if value else f"not {name}") if isinstance(value, bool) else f"{name} {value}"
        for name, value in said
    )


def _usage_in_words(row: Usage, units: Units) -> str:
    parts = {
        "at": row.temperature is not None and figure(row.temperature, "degC", units, 4),
        "as": row.use,
        "of": row.added_to,
        "on": "/".join(filter(None, (row.press, row.station))) or row.control,
        "in mode": row.mode,
    }
    rest = " ".join(f"{word} {part}" for word, part in parts.items() if part)
    return f"{amount(row.amount, row.unit, 9)} of {row.material} {rest}, {row.date}"


def _material_in_words(row: Material, units: Units) -> str:
    contents = {"VOC": row.voc, "water": row.water, "solids": row.solids, "volatile": row.volatile}
    contents |= {f"HAP {name}".strip(): share for name, share in row.haps.items()}
    contents |= {f"ingredient {name}": share for name, share in row.ingredients.items()}
    contents |= {"VOC by volume": row.voc_by_volume, "water by volume": row.water_by_volume}
    parts = [f"{name} {number(float(100 * it))} %" for name, it in contents.items() if it is not None]
    parts += (figure(density, "kg/L", units, 4) for density in row.densities)
    if row.density_at is not None:
        parts.append(f"density at {figure(row.density_at, 'degC', units, 4)}")
    if row.expansion is not None:
        parts.append(f"expansion {row.expansion:g} per °C")
    if row.solvent_density is not None:
        parts.append(f"its solvent {figure(row.solvent_density, 'kg/L', units, 4)}")
    since = f" from {row.effective}" if row.effective else ""
    return f"{row.name}{since}, by {row.basis}: {', '.join(parts)}"


def entry_json(entry: Entry[Fact], zone: tzinfo, voided: Collection[int]) -> dict[str, Any]:
    return {
        "id": entry.id,
        "kind": entry.fact.kind,
        "entered": iso(entry.at, zone),
        "by": entry.by,
        "why": entry.why,
        "file": entry.file,
        "row": entry.row,
        "voided": entry.id in voided,
        "details": details(entry.fact, zone),
    }


def entries_table(entries: Iterable[Entry[Fact]], plant: Plant, voided: Collection[int] = ()) -> Table:
    rows = [
        (
            str(entry.id),
            entry.fact.kind + (" (void)" if entry.id in voided else ""),
            in_words(entry.fact, plant),
            wall(entry.at, plant.zone),
            entry.by,
            f"{entry.file} row {entry.row}" if entry.file else entry.why,
        )
        for entry in entries
    ]
    return Table("Entries", ("Entry>", "Kind", "Says", "Entered", "By", "Why"), rows)
