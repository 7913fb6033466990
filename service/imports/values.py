"""The values and qualities of imported readings, a column at a time."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from pressledger.drivers import Quality
from pressledger.service.imports.columns import loose
from pressledger.service.imports.faults import CellError, Faults, quoted
from pressledger.service.imports.numbers import Numbers
from pressledger.service.imports.table import Exact, tidy
from pressledger.service.rules.readings import Values

Marks: TypeAlias = NDArray[np.uint8]  # each a Quality, or one of these:
EMPTY = 255
STATE_WORD = 254
PERCENT = 253

T = TypeVar("T")
_STATES = {
    **dict.fromkeys(("true", "on", "yes", "running", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "off", "no", "stopped", "falsch", "faux"), 0.0),
}
# Spreadsheets' errors, and the words that historians and recorders put in place of a value.
_BAD = re.compile(
    r"#.+|\?+|(bad|err|fail|fault|invalid|comm|calcfail).*|n/?a|null|none|nodata|noresult|missing|unknown"
    r"|i/?otimeout|timeout|shutdown|scanoff|intfshut|ptcreated|configure|notconnect(ed)?|outofserv(ice)?"
    r"|offline|stale|\+?(over|under)(range|flow)?|burnout|disabled|"
)
_UNCERTAIN = re.compile(r"(uncertain|questionable|suspect|doubtful|substituted).*")
_OUR_WORDS = {loose(quality.name): quality.value for quality in Quality}


def by_cell(
    cells: Sequence[str],
    rows: Sequence[int],
    parse: Callable[[str], T],
    at_fault: T,
    faults: Faults,
    column: str,
) -> Iterable[T]:
    """Parses each different cell once, and reports a fault at its first row."""
    parsed = {}
    for cell in dict.fromkeys(cells):
        try:
            parsed[cell] = parse(tidy(cell))
        except CellError as error:
            parsed[cell] = at_fault
            faults.add(rows[cells.index(cell)], f"{column}: {error}")
    return map(parsed.__getitem__, cells)


def read_values(
    cells: Sequence[str], rows: Sequence[int], numbers: Numbers, faults: Faults, column: str
) -> tuple[Values, Marks]:
    values, marks = np.full(len(cells), np.nan), np.full(len(cells), EMPTY, np.uint8)
    filled: slice | NDArray[np.bool_] = slice(None)
    written = cells
    if not all(cells):
        filled, written = np.fromiter(map(bool, cells), np.bool_, len(cells)), list(filter(None, cells))
    joined = "\n".join(written)
    from_workbook = bool(written) and isinstance(written[0], Exact)
    typed = "\n".join(cell for cell in written if not isinstance(cell, Exact)) if from_workbook else joined
    mark = numbers.plain_mark(typed)
    if mark == "," and len(replaced := joined.replace(",", ".").split("\n")) == len(written):
        written = replaced
    with suppress(ValueError):
        if mark:
            values[filled] = np.fromiter(map(float, written), np.float64, len(written))
            marks[filled] = np.where(
                np.isfinite(values[filled]), Quality.GOOD.value, Quality.NOT_A_NUMBER.value
            )
            return values, marks
    if not mark and len({type(cell) for cell in written}) > 1:  # a workbook's 1.234 equals the text "1.234"
        cells = [cell if type(cell) is not str else f"{cell} " for cell in cells]
    # Each value and its mark travel as one complex number, which numpy gathers far faster than a pair.
    parsed = by_cell(
        cells, rows, lambda cell: complex(*_value(cell, mark, numbers)), EMPTY * 1j, faults, column
    )
    pairs = np.fromiter(parsed, np.complex128, len(cells))
    return pairs.real, pairs.imag.astype(np.uint8)


def _value(cell: str, mark: str | None, numbers: Numbers) -> tuple[float, int]:
    with suppress(ValueError):
        if mark or not any(map(str.isdigit, cell)):
            value = float(cell.replace(mark or ".", "."))
            return value, Quality.GOOD if math.isfinite(value) else Quality.NOT_A_NUMBER
    word = loose(cell)
    if not cell:
        return math.nan, EMPTY
    if word in _STATES:
        return _STATES[word], STATE_WORD
    if _BAD.fullmatch(word) or _UNCERTAIN.fullmatch(word):
        return math.nan, Quality.BAD
    number, rest = numbers.quantity(cell)
    if rest not in ("", "%"):
        raise CellError(f"{quoted(cell)} is not a plain number; a unit goes in the header")
    return float(number), PERCENT if rest else Quality.GOOD


class Qualities:
    """Reads a quality column. `survey` goes through its cells."""

    def __init__(self, survey: Callable[[], Iterable[Sequence[str]]]) -> None:
        self._survey = survey

    def of(self, cell: str) -> int:
        word = loose(cell)
        if cell == "" or word in ("ok", "valid", "normal") or word.startswith("good"):
            return Quality.GOOD
        if word in _OUR_WORDS:
            return _OUR_WORDS[word]
        if _UNCERTAIN.fullmatch(word):
            return Quality.UNCERTAIN
        if _BAD.fullmatch(word):
            return Quality.BAD
        if re.fullmatch("[0-9]{1,3}", cell) and int(cell) < 256 and self._is_opc_classic:
            return {3: Quality.GOOD, 1: Quality.UNCERTAIN}.get(int(cell) >> 6, Quality.BAD)
        raise CellError(f"{quoted(cell)} could mean good or bad; write good or bad, or OPC's 192 and 0")

    @cached_property
    def _is_opc_classic(self) -> bool:
        """There 0 is bad, but in OPC UA and many historians it is good. Only a 192 tells them apart."""
        return any(cell.strip() == "192" for cells in self._survey() for cell in set(cells))
