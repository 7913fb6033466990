"""Numbers as they are written on either side of the Atlantic."""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

from pressledger.service.imports.faults import CellError, quoted
from pressledger.service.imports.options import DecimalMark
from pressledger.service.imports.table import Exact
from pressledger.service.plant.units import UnitError, convert

_CELL = re.compile(r"([-+]?)\s?([.,]?\d(?:[\d.,]|[\s'’](?=\d{3}))*)([eE][-+]?\d{1,3})?\s*(.*)", re.ASCII)
_SPACES = str.maketrans("\u00a0\u202f\u2009−–", "   --")
# With each decimal mark: plain digits, or groups of three with any other mark between them.
_FORMS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
# Lines that may show the decimal mark: they have a point or a comma, and are not like 1.234.
_TELLING = re.compile(r"^(?!-?[1-9]\d{0,2}[.,]\d{3}$)[^\n.,]*[.,].*", re.MULTILINE)
_LONGEST = 80


def _readings_of(digits: str) -> dict[str, str]:
    """The plain number that it is under each decimal mark that fits."""
    return {
        mark: re.sub(rf"[^\d{mark}]", "", digits).replace(mark, ".")
        for mark, form in _FORMS.items()
        if form.fullmatch(digits)
    }


def _parts(cell: str) -> tuple[str, ...] | None:
    match = _CELL.fullmatch(cell.translate(_SPACES).strip()) if len(cell) <= _LONGEST else None
    return match.groups("") if match else None


class Numbers:
    """Reads one file's numbers. One like 1,234 goes by the decimal mark that the file's others show."""

    def __init__(
        self,
        asked: DecimalMark | None = None,
        survey: Callable[[], Iterable[Sequence[str]]] = tuple,
        *,
        comma_separated: bool = False,
    ) -> None:
        self._asked = {"point": ".", "comma": ",", None: None}[asked]
        self._survey: Callable[[], Iterable[Sequence[str]]] | None = survey
        self._comma_separated = comma_separated
        self._shown: set[str] = set()
        self._relied_on: str | None = None

    def quantity(self, cell: str) -> tuple[Decimal, str]:
        """The number that a cell begins with, and whatever follows it."""
        parts = _parts(cell)
        readings = _readings_of(parts[1]) if parts else {}
        if not parts or not readings:
            raise CellError(f"{quoted(cell)} is not a number; write one like 1234.5")
        sign, digits, exponent, rest = parts
        if isinstance(cell, Exact) or readings.get(".") == readings.get(","):
            plain = readings["."]
        elif len(readings) == 1:
            [(mark, plain)] = readings.items()
            if self._relied_on not in (None, mark) and not self._asked:
                raise CellError(f"{quoted(cell)} has a different decimal mark; use one throughout")
        elif exponent:
            plain = digits.replace(",", ".")
        elif chosen := self._mark_for(digits):
            plain = readings[chosen]
        else:
            raise CellError(
                f"{quoted(cell)} could be {readings['.']} or {readings[',']}; "
                "say which with --decimal point or --decimal comma"
            )
        number = Decimal(sign + plain + exponent)
        if number.adjusted() > 300:
            raise CellError(f"{quoted(cell)} is too large; check it")
        return number, rest

    def measure(self, cell: str, header_unit: str, unit: str) -> float:
        """A quantity that carries its unit, in the cell or the header."""
        number, written = self.quantity(cell)
        if not (written or header_unit):
            raise CellError(
                f"{quoted(cell)} has no unit; write one, such as {unit}, in the cell or the header"
            )
        try:
            # Twelve digits hide the noise of conversion, so that the same row compares equal in any form.
            return float(f"{convert(float(number), written or header_unit, unit):.12g}")
        except UnitError as error:
            raise CellError(str(error)) from None

    def plain_mark(self, text: str) -> str | None:
        """The decimal mark of many cells' text, if it has no thousands separators."""
        marks = [mark for mark in ".," if mark in text]
        if "_" in text or len(marks) > 1:  # float() takes 1_000
            return None
        if not marks:
            return "."
        return marks[0] if self._mark_for(marks[0]) == marks[0] else None

    def _mark_for(self, text: str) -> str | None:
        if self._asked:
            return self._asked
        self._look_through_file()
        if len(self._shown) == 1:
            [self._relied_on] = self._shown
        elif not self._shown and self._comma_separated and "," not in text:
            self._relied_on = "."  # the clean form
        else:
            return None
        return self._relied_on

    def _look_through_file(self) -> None:
        survey, self._survey = self._survey, None
        for cells in survey() if survey else ():
            text = "\n".join({cell[:_LONGEST] for cell in cells if not isinstance(cell, Exact)})
            for cell in _TELLING.findall(text):
                if (parts := _parts(cell)) and len(readings := _readings_of(parts[1])) == 1:
                    self._shown.update(readings)
            if self._shown:
                return
