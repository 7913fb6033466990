"""One movement of one material, from a row of a file, a command or a form."""

import datetime as dt
from collections.abc import Mapping
from typing import cast, get_args

from pressledger.service.errors import InputError
from pressledger.service.imports.cells import Cells, name
from pressledger.service.imports.columns import Vocabulary, find_id, loose, near_miss, resolve, spellings
from pressledger.service.imports.dates import Dates
from pressledger.service.imports.faults import CellError, quoted
from pressledger.service.imports.numbers import Numbers
from pressledger.service.imports.table import tidy
from pressledger.service.plant.fields import Mode, Use
from pressledger.service.plant.model import Plant
from pressledger.service.plant.units import UnitError, canonical
from pressledger.service.rules.entries import Usage
from pressledger.service.times import DAY, Millis, local

FURTHEST_AHEAD = 366 * DAY
EARLIEST_YEAR = 1980

_COLUMNS = {
    "material": "material_name",
    "use": "usage",
    "amount": "quantity qty",
    "unit": "units uom",
    "press": "line",
    "temperature": "temp",
    **dict.fromkeys(("date", "station", "control", "added_to", "mode"), ""),
}
_SPELLINGS = spellings(_COLUMNS)
VOCABULARY = Vocabulary(lambda cell: _SPELLINGS.get(loose(cell)), _COLUMNS)

# A list, because pint knows units that a plant means otherwise: its barrel is 31.5 gal.
_UNITS = ("kg", "lb", "L", "gal", "mL", "m^3", "ft^3")
_OTHER_UNITS = spellings(
    {
        "g": "gram grams",
        "t": "tonne tonnes metric_ton metric_tons",
        "short_ton": "short_tons",
        "gal": "us_gallons",
    }
)
_AMBIGUOUS_UNITS = spellings(
    {
        "2,000 lb or 1,000 kg; write short ton or tonne": "ton tons",
        "a weight or a volume; give the amount in lb or gal": "oz ounce ounces",
    }
)
_MOST = 1e9


def parse_usage(text: Mapping[str, str | None], plant: Plant, now: Millis) -> Usage:
    """From what a person typed, by the usage file's column names. Each fault starts with its column."""
    typed = {column: tidy(cell or "") for column, cell in text.items()}
    cells = Cells(typed, {}, Numbers(comma_separated=True), Dates(plant.zone).day)
    if usage := read_usage(cells, plant, now):
        return usage
    # A command or a form has no --dates or --decimal.
    cure = "; write dates like 2025-11-03, and numbers like 1234.5"
    raise InputError(
        *(f"{f.partition('; say which')[0]}{cure}" if "; say which" in f else f for f in cells.faults)
    )


def read_usage(cells: Cells, plant: Plant, now: Millis) -> Usage | None:
    date = cells.read("date", lambda cell: _believable(cells.day(cell), plant, now), needed=True)
    material = cells.read("material", name, needed=True)
    use = cells.read("use", lambda cell: cast(Use, resolve("use", cell, get_args(Use))), needed=True)
    amount = cells.read("amount", lambda cell: _amount(cell, cells), needed=True)
    press = cells.read("press", lambda cell: resolve("press", cell, plant.presses))
    control = cells.read("control", lambda cell: resolve("control", cell, plant.controls))
    added_to = cells.read("added_to", name)
    temperature = cells.measure("temperature", "degC", -50, 150)
    mode = cells.read("mode", lambda cell: cast(Mode, resolve("mode", cell, get_args(Mode))))
    if cells.faults or not (date and material and use and amount):
        return None
    if added_to and use != "dilution":
        cells.faults.append(f"added_to: only dilution is added to a coating, and this is {use}; empty it")
    try:
        press, control = _place(use, press, control, plant)
    except CellError as error:
        cells.faults.append(str(error))
        return None
    usage = Usage(
        date=date,
        material=material,
        use=use,
        amount=amount[0],
        unit=amount[1],
        press=press,
        station=cells.read("station", lambda cell: _station(cell, press, plant)),
        control=control,
        added_to=added_to,
        temperature=temperature,
        mode=mode,
    )
    return None if cells.faults else usage


def _believable(date: dt.date, plant: Plant, now: Millis) -> dt.date:
    if date > local(now + FURTHEST_AHEAD, plant.zone).date():
        raise CellError(f"{date} is far in the future; check the year, and this computer's clock")
    if date.year < EARLIEST_YEAR:
        raise CellError(f"{date} is before {EARLIEST_YEAR}; check the year")
    return date


def _amount(cell: str, cells: Cells) -> tuple[float, str]:
    number, written = cells.numbers.quantity(cell)
    if number < 0:
        raise CellError(f"{cell} is negative; take a return off the row that issued it, or void that row")
    if number > _MOST:
        raise CellError(f"{quoted(cell)} is too large; check it")
    column = cells.text["unit"] if cells.filled("unit") else ""
    units = {_unit(unit) for unit in (written, column or cells.notes.get("amount")) if unit}
    if column and (in_header := cells.notes.get("amount")):
        units.add(_unit(in_header))
    if len(units) != 1:
        told = f"both {' and '.join(sorted(units))}" if units else "no unit"
        raise CellError(f"{quoted(cell)} has {told}; give one unit, such as kg, lb, L or gal")
    return abs(float(number)), units.pop()


def _unit(text: str) -> str:
    if doubt := _AMBIGUOUS_UNITS.get(loose(text)):
        raise CellError(f"the unit {quoted(text)} could be {doubt}")
    try:
        unit = _OTHER_UNITS.get(loose(text)) or canonical(text)
    except UnitError:
        unit = ""
    if unit not in _UNITS and unit not in _OTHER_UNITS.values():
        raise CellError(f"the unit {quoted(text)} is not one of mass or volume; use kg, lb, L or gal")
    return unit


def _place(use: Use, press: str | None, control: str | None, plant: Plant) -> tuple[str | None, str | None]:
    """The press or the control that the movement counts for. A plant's only one need not be named."""
    vents_to = plant.presses[press].control if press else None
    if press and control and control != vents_to:
        raise CellError(f"control: {press} does not vent to {control}; correct one, or empty it")
    if use == "recovered":
        systems = [key for key, each in plant.controls.items() if not each.is_oxidizer]
        control = control or (vents_to if press else systems[0] if len(systems) == 1 else None)
        if control not in systems:
            choice = f"choose from {', '.join(systems)}" if systems else "plant.toml has none"
            raise CellError(f"control: recovered solvent must name a solvent recovery system; {choice}")
        return None, control
    if press is None and use != "other" and plant.presses:
        if len(plant.presses) > 1:
            raise CellError(f"press: {use} must name its press; choose from {', '.join(plant.presses)}")
        [press] = plant.presses
    return press, None


def _station(cell: str, press: str | None, plant: Plant) -> str:
    if press is None:
        raise CellError("this row has no press for a station to belong to; empty it")
    listed = plant.presses[press].stations
    if found := find_id(cell, listed):
        return found
    # unit2 is no misspelling of unit1.
    digits = "".join(filter(str.isdigit, cell)).lstrip("0")
    alike = [
        each
        for each in listed
        if not digits or "".join(filter(str.isdigit, each)).lstrip("0") in ("", digits)
    ]
    if meant := near_miss(cell, alike):
        raise CellError(f"no station {quoted(cell)}; did you mean {meant!r}? If not, list it in plant.toml")
    return name(cell)


def describe(usage: Usage) -> str:
    place = usage.press or usage.control
    what = f"{usage.date} {usage.material}, {usage.use}, {usage.amount:.12g} {usage.unit}"
    return f"{what}, {place}" if place else what
