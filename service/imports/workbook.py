"""One sheet of an xlsx workbook."""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from decimal import Decimal
from itertools import islice, repeat
from pathlib import Path
from typing import Any, BinaryIO

import openpyxl
from openpyxl.utils import column_index_from_string

from pressledger.service.errors import InputError, no_such
from pressledger.service.imports.faults import Faults
from pressledger.service.imports.options import Kind
from pressledger.service.imports.table import Chunk, Exact, Header, Recogniser, Row, Table, find_header
from pressledger.service.rules.entries import name_key

MOST_UNPACKED = 256 << 20
_MOST_HELD = 32 << 20  # of the parts other than sheets, which openpyxl reads whole
_MOST_PACKING = 200  # sheets pack about ten to one
_MOST_ROWS = 1 << 20
_CHUNK_CELLS = 1 << 15
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


class Workbook(Table):
    def __init__(
        self, path: Path, kind: Kind, sheet: str | None, recognise: Recogniser, faults: Faults
    ) -> None:
        super().__init__(faults)
        self._path = path
        with self._damage_refused(), zipfile.ZipFile(path) as archive:
            self._refuse_bombs(archive.infolist())
        with self._open(values=True) as book:
            sheets = [each for each in book.worksheets if sheet or each.sheet_state == "visible"]
            headers = {each.title: find_header(self._rows(each), recognise) for each in sheets}
            self._sheet = self._choose(headers, kind, sheet)
            # When it streams a sheet, openpyxl has no public way to its merged cells.
            with book[self._sheet]._get_source() as xml:
                self._has_formulas, self._merged = _scan(xml)
        self.header = headers[self._sheet]

    def chunks(self, progress: Callable[[float], None] | None = None) -> Iterator[Chunk]:
        with self._open(values=True) as book:
            last = book[self._sheet].max_row
            rows = self._unmerged(
                islice(self._rows(book[self._sheet], self._formulas()), self.header.row, None)
            )
            while some := list(islice(rows, _CHUNK_CELLS // len(self.header.cells))):
                yield self._chunk(some)
                if progress and last:
                    progress(min(1, some[-1][0] / last))

    def _choose(self, headers: dict[str, Header], kind: Kind, asked: str | None) -> str:
        named = [title for title in headers if name_key(title) == name_key(asked or kind)]
        if named:
            return named[0]
        if asked:
            raise self.faults.refusal(f"--sheet: {no_such('sheet', asked, headers)}")
        best = max(headers, key=lambda title: headers[title].known)
        enough = 4 if kind == "usage" else 2  # the columns that a sheet cannot do without
        fitting = [title for title, header in headers.items() if header.known >= enough]
        if len(fitting) > 1:
            titles = ", ".join(map(repr, fitting))
            raise self.faults.refusal(f"the sheets {titles} all hold {kind}; choose one with --sheet")
        return best

    def _rows(self, sheet: Any, formulas: Iterator[tuple[Any, ...]] | None = None) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs state too small a size, which would hide rows
        for number, (cells, written) in enumerate(
            zip(sheet.iter_rows(), formulas or repeat(()), strict=False), 1
        ):
            if number > _MOST_ROWS:
                raise self.faults.refusal(f"a sheet has more than {_MOST_ROWS:,} rows; save it as CSV")
            for cell, formula in zip(cells, written, strict=False):
                if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                    cure = "open the workbook in a spreadsheet program and save it"
                    self.faults.add(number, f"the formula in {formula.coordinate} has no result; {cure}")
            yield number, ["" if cell.value is None else _text(cell) for cell in cells]

    def _unmerged(self, rows: Iterator[Row]) -> Iterator[Row]:
        """A date or a name that is merged down several rows holds for each. A number might be their sum."""
        width = len(self.header.cells)
        carried: dict[int, tuple[str, int]] = {}  # by column: the text, and the last row that it covers
        for number, stored in rows:
            cells = [*stored, *[""] * (width - len(stored))]
            carried = {column: held for column, held in carried.items() if number <= held[1]}
            if any(cells):
                for column, (text, _) in carried.items():
                    cells[column] = text
            for column, last in self._merged.get(number, {}).items():
                if column < width and isinstance(cells[column], Exact):
                    self.faults.add(number, f"{cells[column]} is merged over several rows; give each its own")
                elif column < width:
                    carried[column] = cells[column], last
            yield number, cells

    def _formulas(self) -> Iterator[tuple[Any, ...]]:
        """The sheet again, as written: a formula that was never worked out would pass for an empty cell."""
        if self._has_formulas:
            with self._open(values=False) as book:
                book[self._sheet].reset_dimensions()
                yield from book[self._sheet].iter_rows()
        yield from repeat(())

    def _refuse_bombs(self, parts: list[zipfile.ZipInfo]) -> None:
        if not any(part.filename.startswith("xl/") and part.filename.endswith(".xml") for part in parts):
            raise self.faults.refusal("this is an archive, but not an xlsx workbook; save it as xlsx or CSV")
        unpacked = sum(part.file_size for part in parts)
        held = sum(part.file_size for part in parts if not re.search("/(worksheets|media)/", part.filename))
        believable = max(_MOST_HELD // 4, _MOST_PACKING * self._path.stat().st_size)
        if unpacked > min(MOST_UNPACKED, believable) or held > _MOST_HELD:
            raise self.faults.refusal(
                f"it unpacks to {unpacked >> 20:,} MiB, which is too much; save it as CSV"
            )

    @contextmanager
    def _open(self, *, values: bool) -> Iterator[Any]:
        # Given an open file, openpyxl does not judge by the name's ending.
        with self._path.open("rb") as file, self._damage_refused():
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions
                book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
            with closing(book):
                yield book

    @contextmanager
    def _damage_refused(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # openpyxl lets through whatever zipfile, zlib and its XML parser raise
            raise self.faults.refusal("the workbook is damaged; save it again as xlsx or CSV") from error


def _scan(xml: BinaryIO) -> tuple[bool, dict[int, dict[int, int]]]:
    """Whether a sheet has formulas, and the last row of each merged cell by its first row and its column."""
    has_formulas, tail = False, b""
    merged: dict[int, dict[int, int]] = {}
    while block := xml.read(1 << 20):
        has_formulas = has_formulas or bool(_FORMULA.search(tail + block))
        for letters, first, last in _MERGED.findall(tail + block):
            if first != last and len(merged) < _MOST_ROWS:
                merged.setdefault(int(first), {})[column_index_from_string(letters.decode()) - 1] = int(last)
        tail = block[-64:]
    return has_formulas, merged


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # A spreadsheet keeps 15 digits: 0.57 − 0.02 is 0.55, which matters where contents are truncated.
        digits = f"{value:.15g}"
        if "%" in cell.number_format and "%" in _LITERAL.sub("", cell.number_format):
            return Exact(f"{Decimal(digits).scaleb(2):f}%")
        return Exact(digits)
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return str(value)
