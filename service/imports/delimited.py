"""CSV, with commas, semicolons, tabs or bars between the cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from pressledger.service.imports.faults import Faults, quoted
from pressledger.service.imports.table import (
    MOST_ROWS_ABOVE_HEADER,
    Chunk,
    Recogniser,
    Row,
    Table,
    find_header,
)

LONGEST_LINE = 1 << 20
BLOCK = 1 << 18  # characters at a time: small enough for its cells to stay in the processor's cache
_MOST_CELLS = 1 << 18
_SPLIT_NUMBER = re.compile(r"(?:^|,)(-?\d+,\d[\d.]*)")


class Delimited(Table):
    def __init__(self, path: Path, encoding: str, recognise: Recogniser, faults: Faults) -> None:
        super().__init__(faults)
        self._path, self._encoding = path, encoding
        with self._open() as file:
            text = file.read(BLOCK) + self._line(file)
        lines = list(islice(io.StringIO(text.lstrip("\ufeff")), MOST_ROWS_ABOVE_HEADER))
        tops = {mark: _top_rows(lines, mark) for mark in ",;\t|"}
        headers = {
            mark: find_header(enumerate((cells for _, cells in top), 1), recognise)
            for mark, top in tops.items()
        }
        self._separator = max(headers, key=lambda mark: (headers[mark].known, len(headers[mark].cells)))
        self.header = headers[self._separator]
        self._lines_above = tops[self._separator][self.header.row - 1][0] if lines else 0
        self.comma_separated = self._separator == ","

    def chunks(self, progress: Callable[[float], None] | None = None) -> Iterator[Chunk]:
        size = self._path.stat().st_size
        with self._open() as file:
            for _ in range(self._lines_above):
                self._line(file)
            row = self.header.row + 1
            while block := file.read(BLOCK) + self._line(file):
                block = block.rstrip("\x1a")  # the end-of-file mark of DOS
                if chunk := self._split(block, row):
                    row += len(chunk.rows)
                    yield chunk
                else:
                    records = self._records(block, file, row)
                    while rows := list(islice(records, _MOST_CELLS // len(self.header.cells))):
                        row += len(rows)
                        self._refuse_split_numbers(rows)
                        yield self._chunk(rows)
                if progress:
                    progress(file.buffer.tell() / size)

    def _split(self, block: str, row: int) -> Chunk | None:
        """The quick way, for a block with no quotes in which every line is a full row of data."""
        if '"' in block:
            return None
        mark, width = self._separator, len(self.header.cells)
        lines = block.count("\n")
        cells = block.replace("\n", f"{mark}\n{mark}").split(mark)
        if cells.pop() or len(cells) != lines * (width + 1) or cells[width :: width + 1].count("\n") != lines:
            return None
        columns = [cells[column :: width + 1] for column in range(width)]
        if not lines or not any(_start_with_digits(column) for column in columns[:2]):
            return None
        return Chunk(range(row, row + lines), columns)

    def _records(self, block: str, file: TextIO, row: int) -> Iterator[Row]:
        """The block's rows. The last may run on into the file, if a quoted cell has a line break."""
        lines = io.StringIO(block).readlines()
        source = chain(lines, iter(lambda: self._line(file), ""))
        reader = csv.reader(source, delimiter=self._separator, skipinitialspace=True, strict=True)
        try:
            while reader.line_num < len(lines):
                yield row, next(reader)
                row += 1
        except csv.Error:
            self.faults.add(row, 'a quote (") is not closed where its cell ends; close it or take it out')
            self.faults.check()

    def _refuse_split_numbers(self, rows: list[Row]) -> None:
        """1,512 without quotes shifts the cells after it, unseen where the last of them is empty."""
        width = len(self.header.cells)
        if not self.comma_separated or not any(len(cells) == width for _, cells in rows):
            return
        for number, cells in rows:
            if (
                len(cells) > width
                and not any(cells[width:])
                and (split := _SPLIT_NUMBER.search(",".join(cells)))
            ):
                cure = "put quotes round it if it is one number, or take the extra comma off the row's end"
                self.faults.add(number, f"the row has too many cells, and {quoted(split[1])} in it; {cure}")

    def _line(self, file: TextIO) -> str:
        line = file.readline(LONGEST_LINE)
        if len(line) == LONGEST_LINE:
            raise self.faults.refusal(f"a line is over {LONGEST_LINE:,} characters long; is this a CSV file?")
        return line

    @contextmanager
    def _open(self) -> Iterator[TextIO]:
        try:
            with self._path.open(encoding=self._encoding) as file:
                yield file
        except UnicodeError:
            raise self.faults.refusal(
                f"it is not all {self._encoding} text; save it as CSV UTF-8, or give --encoding"
            ) from None


def _top_rows(lines: list[str], separator: str) -> list[tuple[int, list[str]]]:
    """Each row, with the number of lines up to its end. A title's stray quote cannot swallow the header."""
    rows: list[tuple[int, list[str]]] = []
    end = 0
    while end < len(lines):
        reader = csv.reader(lines[end:], delimiter=separator, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
            end += reader.line_num
        except csv.Error:
            cells = []
            end += 1
        rows.append((end, cells))
    return rows


def _start_with_digits(cells: list[str]) -> bool:
    """So none of their rows is blank, a comment or the header again."""
    return min(cells) >= "0" and max(cells) < ":"
