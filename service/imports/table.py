"""A file as a header and rows of text, whatever form it was saved in."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import NamedTuple, TypeAlias

from pressledger.service.imports.faults import Faults, quoted
from pressledger.service.plant.units import UnitError, canonical

MOST_COLUMNS = 5_000
MOST_ROWS_ABOVE_HEADER = 100
MOST_ROWS_HELD = 200_000

Row: TypeAlias = tuple[int, Sequence[str]]  # numbered from 1, as a spreadsheet shows it
Recogniser: TypeAlias = Callable[[str], bool]

_TOTAL = re.compile(r"(sub|grand)?[ -]?totals?:?|summe?:?", re.IGNORECASE)
_DATED = re.compile(r"\d[-/]\w+[-/]\d|\d\.\d\d?\.\d|\d:\d\d|\d{8}")
_NO_UNIT = re.compile(r"-*|utc|local|0/1|on/off|(?:(?:dd|mmm?|yy|yyyy|hh|ss)\W?)+", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))


class Exact(str):
    """A workbook's number. Its point is a decimal point, whatever the text cells around it use."""

    __slots__ = ()


class Chunk(NamedTuple):
    """Some rows, by column."""

    rows: Sequence[int]
    columns: Sequence[Sequence[str]]


class Header(NamedTuple):
    known: int  # how many of its cells name a column that is known
    row: int
    cells: list[str]


def tidy(cell: str) -> str:
    """Without stray spaces, or the wrappers that make a spreadsheet keep a cell as text."""
    if isinstance(cell, Exact):
        return cell
    text = " ".join(cell.translate(_INVISIBLE).split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def find_header(rows: Iterable[Row], recognise: Recogniser) -> Header:
    """The first of the rows that name the most known columns. Titles above it are passed over."""
    best = Header(0, 1, [])
    below: list[str] = []
    for number, cells in rows:
        if number > MOST_ROWS_ABOVE_HEADER:
            break
        names = [tidy(cell) for cell in cells[: MOST_COLUMNS + 1]]
        known = sum(map(recognise, set(filter(None, names))))
        if known > best.known:
            while not names[-1]:
                names.pop()
            best, below = Header(known, number, names), []
        elif number == best.row + 1:
            below = names
    return _with_units(best, [cell.strip("()[]") for cell in below])


def _with_units(header: Header, below: list[str]) -> Header:
    """Recorders put the units in a row of their own. They join the names, as in "chamber (degF)"."""
    if not any(below) or not _NO_UNIT.fullmatch(below[0]) or not all(map(_is_unit, below)):
        return header
    units = chain(below, repeat(""))
    cells = [
        f"{name} ({unit})" if name and unit.strip("-") else name
        for name, unit in zip(header.cells, units, strict=False)
    ]
    return Header(header.known, header.row + 1, cells)


def _is_unit(cell: str) -> bool:
    try:
        return bool(_NO_UNIT.fullmatch(cell) or (not cell.isdigit() and canonical(cell)))
    except UnitError:
        return False


class Table(ABC):
    header: Header
    comma_separated = False

    def __init__(self, faults: Faults) -> None:
        self.faults = faults

    @abstractmethod
    def chunks(self, progress: Callable[[float], None] | None = None) -> Iterator[Chunk]:
        """The rows below the header, a bounded number at a time. It can be gone through again."""

    def cells(self, columns: Sequence[int]) -> Iterator[list[str]]:
        for chunk in self.chunks():
            yield [cell for column in columns for cell in chunk.columns[column]]

    def rows(self) -> list[Row]:
        """All of a table that has to be judged as a whole."""
        rows: list[Row] = []
        for chunk in self.chunks():
            rows += zip(
                chunk.rows, zip(*(map(tidy, cells) for cells in chunk.columns), strict=True), strict=True
            )
            if len(rows) > MOST_ROWS_HELD:
                raise self.faults.refusal(f"it has more than {MOST_ROWS_HELD:,} rows; split it")
        return rows

    def _chunk(self, rows: Iterable[Row]) -> Chunk:
        width = len(self.header.cells)
        kept = [(number, cells) for number, cells in rows if self._holds_data(number, cells)]
        padded = (cells if len(cells) == width else [*cells, *[""] * width][:width] for _, cells in kept)
        return Chunk([number for number, _ in kept], list(zip(*padded, strict=True)) or [()] * width)

    def _holds_data(self, number: int, cells: Sequence[str]) -> bool:
        first = next(filter(str.strip, cells), "").strip()
        names = self.header.cells
        if len(cells) > len(names) and (extra := next(filter(tidy, cells[len(names) :]), None)):
            if first.startswith("#"):
                return False
            self.faults.add(
                number,
                f"{quoted(extra)} is beyond the last column; give its column a header, "
                "or put quotes round a cell that holds the separator",
            )
            return False
        if first[:1].isdigit():
            return True
        filled = list(filter(None, map(tidy, cells)))
        if not filled or filled == list(filter(None, names)):
            return False
        is_total = _TOTAL.fullmatch(filled[0]) and not any(map(_DATED.search, filled))
        if is_total or (len(filled) == 1 and first.startswith("#")):
            self.faults.warn(f"row {number} ({quoted(first)}) is not data, and was left out")
            return False
        return True
