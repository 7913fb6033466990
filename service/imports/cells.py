"""One row of materials or usage, read a cell at a time."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TypeVar

from pressledger.service.imports.columns import Column
from pressledger.service.imports.dates import Dates, order_in
from pressledger.service.imports.faults import CellError, quoted
from pressledger.service.imports.numbers import Numbers
from pressledger.service.imports.options import Options
from pressledger.service.imports.table import Table

T = TypeVar("T")
_LONGEST_NAME = 200
_NOTHING = {"", "-", "--", "–", "—", "n/a", "n.a.", "na", "null"}


@dataclass
class Cells:
    """Keeps each cell's fault and goes on, so that they can all be shown."""

    text: Mapping[str, str]
    notes: Mapping[str, str]
    numbers: Numbers
    day: Callable[[str], dt.date]
    faults: list[str] = field(default_factory=list)

    def filled(self, column: str) -> bool:
        return self.text.get(column, "").casefold() not in _NOTHING

    def read(self, column: str, parse: Callable[[str], T], *, needed: bool = False) -> T | None:
        """None for a cell that is empty or at fault."""
        try:
            if self.filled(column):
                return parse(self.text[column])
            if needed:
                raise CellError("it is empty; fill it in")
        except CellError as error:
            self.faults.append(f"{column}: {error}")
        return None

    def measure(self, column: str, unit: str, lowest: float, highest: float) -> float | None:
        def parse(cell: str) -> float:
            value = self.numbers.measure(cell, self.notes.get(column, ""), unit)
            if not lowest <= value <= highest:
                raise CellError(
                    f"{quoted(cell)} is not between {lowest} and {highest} {unit}; check its unit"
                )
            return value

        return self.read(column, parse)


def name(cell: str) -> str:
    if len(cell) > _LONGEST_NAME or not cell.isprintable() or "\ufffd" in cell:
        raise CellError(f"{quoted(cell)} is not a name; use up to {_LONGEST_NAME} ordinary characters")
    if cell.upper() in ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!"):
        raise CellError(f"{cell} is a spreadsheet's error; mend the formula")
    return str(cell)


def cells_by_row(
    table: Table,
    columns: Mapping[str, Column],
    words: Collection[str],
    date: str,
    zone: dt.tzinfo,
    options: Options,
) -> Iterator[tuple[int, Cells]]:
    """The columns that are neither `words` nor the `date` hold numbers."""
    rows = [(number, {key: row[at] for key, (at, _) in columns.items()}) for number, row in table.rows()]
    table.faults.check()
    notes = {key: column.note for key, column in columns.items()}
    numeric = [key for key in columns if key not in words and key != date]
    numbers = Numbers(
        options.decimal,
        lambda: [[row[key] for _, row in rows for key in numeric]],
        comma_separated=table.comma_separated,
    )
    order = options.dates or order_in(notes.get(date, ""))
    day = cache(Dates(zone, order, lambda: [[row[date] for _, row in rows]]).day)
    for number, row in rows:
        cells = Cells(row, notes, numbers, day)
        yield number, cells
        for fault in cells.faults:
            table.faults.add(number, fault)
