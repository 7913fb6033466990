"""The materials file: what each ink, coating and solvent contains."""

import re
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from typing import Literal

from pressledger.service.errors import no_such
from pressledger.service.imports.cells import Cells, cells_by_row, name
from pressledger.service.imports.columns import Vocabulary, loose, resolve, spellings
from pressledger.service.imports.faults import CellError, Faults, quoted
from pressledger.service.imports.options import Options, Summary
from pressledger.service.imports.table import Table
from pressledger.service.plant.model import Plant
from pressledger.service.rules.entries import UNNAMED_HAP, Entry, Material, Void, name_key
from pressledger.service.store import Store
from pressledger.service.times import Millis

_DETERMINATIONS = ("density_1", "density_2", "density_3")
_COLUMNS = {
    "material": "material_name",
    "effective": "effective_date effective_from",
    "voc": "vocs voc_content",
    "water": "water_content",
    "solids": "solids_content",
    "volatile": "volatiles volatile_content volatile_matter",
    "hap": "haps total_hap hap_content",
    **dict.fromkeys(("basis", "density", *_DETERMINATIONS, "density_at", "expansion"), ""),
    **dict.fromkeys(("voc_by_volume", "water_by_volume", "solvent_density"), ""),
}
_SPELLINGS = spellings(_COLUMNS)
_NAMED = re.compile(r"(hap|ingredient) ?: ?([^%]+)(?<!fraction[)\]])", re.IGNORECASE)
_PERCENT = re.compile(
    r"(?:by)?(?:wt|weight|mass|vol|volume)?(?:%|percent|pct)(?:by)?(?:wt|weight|mass|vol|volume|w/w|v/v)?"
)
_FRACTION = re.compile(r"(?:wt|weight|mass|vol|volume)?(?:fraction)?|kg/kg|lb/lb|w/w|v/v")
_ROUNDING = Decimal("0.01")  # contents from separate tests need not add up exactly


def _column(cell: str) -> str | None:
    if match := _NAMED.fullmatch(cell):
        return f"{match[1].lower()}:{name_key(match[2])}"
    return _SPELLINGS.get(loose(cell))


VOCABULARY = Vocabulary(_column, [*(key for key in _COLUMNS if key not in _DETERMINATIONS), "hap:NAME"])


def import_materials(
    table: Table, plant: Plant, store: Store, by: str, now: Millis, options: Options
) -> Summary:
    faults = table.faults
    columns = VOCABULARY.columns(table, ["material"])
    rows: dict[tuple[object, ...], Entry[Material]] = {}
    count = 0
    for row, cells in cells_by_row(table, columns, ("material", "basis"), "effective", plant.zone, options):
        if [*filter(cells.filled, columns)] == ["material"]:
            faults.warn(f"row {row} ({quoted(cells.text['material'])}) has only a name, and was left out")
        elif material := _material(cells):
            count += 1
            entry = Entry(fact=material, at=now, by=by, why=options.why, file=faults.file, row=row)
            earlier = rows.setdefault(_slot(material), entry)
            if not _same(earlier.fact, material):
                cells.faults.append(
                    f"row {earlier.row} gives {material.name!r} other contents for the same date and basis; "
                    "delete one, or give each its effective date"
                )
    faults.check()
    with store.writing():
        on_record = {_slot(entry.fact): entry.fact for entry in store.entries.find(Material)}
        new = {slot: entry for slot, entry in rows.items() if not _same(on_record.get(slot), entry.fact)}
        _leave_out_voided(new, store, faults)
        after = on_record | {slot: entry.fact for slot, entry in new.items()}
        _check_ingredients(new.values(), list(after.values()), faults)
        if not options.dry_run:
            store.entries.add(list(new.values()))
    for slot, entry in new.items():
        if slot in on_record:
            faults.warn(
                f"row {entry.row} takes the place of what was on record for {_describe(entry.fact)}, "
                "for past months too; a new formulation should have its own effective date"
            )
    changes = tuple(f"add row {entry.row}: {_describe(entry.fact)}" for entry in new.values())
    return Summary(
        kind="materials",
        file=faults.file,
        dry_run=options.dry_run,
        added=len(new),
        skipped=count - len(new),
        changes=changes,
    )


def _leave_out_voided(new: dict[tuple[object, ...], Entry[Material]], store: Store, faults: Faults) -> None:
    """Or importing the same file again would quietly undo what a person decided."""
    withdrawn = {void.fact.entry for void in store.entries.find(Void)}
    for voided in (
        entry.fact for entry in store.entries.find(Material, voided=True) if entry.id in withdrawn
    ):
        if (entry := new.get(_slot(voided))) and _same(voided, entry.fact):
            del new[_slot(voided)]
            faults.warn(f"row {entry.row} was voided, and stays so; another effective date can bring it back")


def _slot(material: Material) -> tuple[object, ...]:
    return name_key(material.name), material.effective, material.basis


def _same(one: Material | None, other: Material) -> bool:
    return one is not None and replace(one, name=other.name) == other


def _describe(material: Material) -> str:
    return f"{material.name}, {material.basis}{f' from {material.effective}' if material.effective else ''}"


def _material(cells: Cells) -> Material | None:
    haps = _shares(cells, "hap:")
    if (unnamed := _content(cells, "hap")) is not None:
        if 0 < sum(haps.values()) <= unnamed:
            cells.faults.append(
                "hap: it may or may not include the named HAPs; empty it, or call it hap:other"
            )
        haps[UNNAMED_HAP] = unnamed
    material = Material(
        name=cells.read("material", name, needed=True) or "",
        effective=cells.read("effective", cells.day),
        basis=cells.read("basis", _basis) or "formulation",
        voc=_content(cells, "voc"),
        water=_content(cells, "water"),
        solids=_content(cells, "solids"),
        volatile=_content(cells, "volatile"),
        haps=haps,
        ingredients=_shares(cells, "ingredient:"),
        densities=_densities(cells),
        density_at=cells.measure("density_at", "degC", -50, 150),
        expansion=cells.read("expansion", lambda cell: _expansion(cell, cells)),
        voc_by_volume=_content(cells, "voc_by_volume"),
        water_by_volume=_content(cells, "water_by_volume"),
        solvent_density=_density(cells, "solvent_density"),
    )
    cells.faults += _impossibilities(material)
    return None if cells.faults else material


def _basis(cell: str) -> Literal["formulation", "test"]:
    return "test" if resolve("basis", cell, ("formulation", "test")) == "test" else "formulation"


def _shares(cells: Cells, prefix: str) -> dict[str, Decimal]:
    shares = {key.removeprefix(prefix): _content(cells, key) for key in cells.text if key.startswith(prefix)}
    return {key: share for key, share in shares.items() if share is not None}


def _content(cells: Cells, column: str) -> Decimal | None:
    def parse(cell: str) -> Decimal:
        number, written = cells.numbers.quantity(cell)
        units = [loose(unit) for unit in (written, cells.notes[column])]
        for unit in units:
            if not (_PERCENT.fullmatch(unit) or _FRACTION.fullmatch(unit)):
                raise CellError(
                    f"{quoted(unit)} is not a unit of content; give a fraction, or a percentage with %"
                )
            by_volume = column.endswith("by_volume")
            if re.search("wt|weight|mass|w/w|kg|lb" if by_volume else "vol|v/v", unit):
                raise CellError(
                    f"this column is by {'volume' if by_volume else 'weight'}, not {quoted(unit)}"
                )
        percent = any(map(_PERCENT.fullmatch, units))
        if not percent and 1 < number <= 100:
            raise CellError(f"{cell} is more than the whole; write {cell}%, or put % in the header")
        share = number.scaleb(-2) if percent else number
        if not 0 <= share <= 1:
            raise CellError(f"{quoted(cell)} is not between 0 and 100 %; correct it")
        return share

    return cells.read(column, parse)


def _density(cells: Cells, column: str) -> float | None:
    return cells.measure(column, "kg/L", 0.3, 6)


def _densities(cells: Cells) -> tuple[float, ...]:
    filled = tuple(filter(cells.filled, ("density", *_DETERMINATIONS)))
    if filled not in ((), ("density",), _DETERMINATIONS):
        cells.faults.append("density: give it alone, or all of density_1, density_2 and density_3")
    return tuple(filter(None, (_density(cells, column) for column in filled)))


def _expansion(cell: str, cells: Cells) -> float:
    number, written = cells.numbers.quantity(cell)
    unit = re.fullmatch(r"(?:(?:1?/|per)(?:°|º|deg)?([cfk]))?", loose(written or cells.notes["expansion"]))
    if not unit or not 0 <= number <= Decimal("0.005"):
        raise CellError(f"{quoted(cell)} is not a liquid's expansion per °C; toluene's is about 0.00107")
    return float(number * Decimal("1.8") if unit[1] == "f" else number)


def _impossibilities(material: Material) -> list[str]:
    voc, water, solids = material.voc or 0, material.water or 0, material.solids or 0
    sums: dict[str, tuple[Decimal | int, Decimal | int]] = {
        "voc and water": (voc + water, 1),
        "the solids and the volatile matter": (solids + (material.volatile or voc + water), 1 + _ROUNDING),
        "the HAPs": (sum(material.haps.values()), 1),
        "the ingredients": (sum(material.ingredients.values()), 1),
        "voc_by_volume and water_by_volume": (
            (material.voc_by_volume or 0) + (material.water_by_volume or 0),
            1,
        ),
    }
    faults = [
        f"{what} add up to {total}, which is more than the whole; correct them"
        for what, (total, most) in sums.items()
        if total > most
    ]
    if material.volatile is not None and voc + water > material.volatile + _ROUNDING:
        faults.append(f"voc and water add up to {voc + water}, which is more than volatile; correct them")
    return faults[:1]


def _check_ingredients(new: Iterable[Entry[Material]], materials: list[Material], faults: Faults) -> None:
    made_of: dict[str, set[str]] = {}
    for material in materials:
        made_of.setdefault(name_key(material.name), set()).update(material.ingredients)
    circle: list[str] = []
    try:
        TopologicalSorter(made_of).prepare()
    except CycleError as error:
        circle = error.args[1]
    for entry in new:
        for ingredient in sorted(entry.fact.ingredients.keys() - made_of.keys()):
            fault = no_such("material", ingredient, made_of)
            faults.add(entry.row or 0, f"an ingredient needs a row of its own, and there is {fault}")
        if name_key(entry.fact.name) in circle:
            faults.add(entry.row or 0, f"a material cannot be its own ingredient: {' in '.join(circle)}")
    faults.check()
