"""Sets a document as an xlsx workbook: its words on the first sheet, and a sheet for each table and chart."""

import re
from collections.abc import Sequence
from io import BytesIO
from typing import Any

from openpyxl import Workbook
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from pressledger.service.reports.document import Block, Certification, Document, Fields, Heading, Text
from pressledger.service.reports.model import Chart
from pressledger.service.views.tables import Table
from pressledger.service.wording import printable, symbol

_NUMBER = re.compile(r"([-+]?\d[\d,]*(?:\.(\d+))?)(?: ([^\s\d\"]+))?", re.ASCII)  # such as 1,234.5 lb
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_NOT_IN_A_SHEET_NAME = re.compile(r"[\\/*?:\[\]'\s]+")
_LONGEST_SHEET_NAME, _WIDEST, _LABELS, _VALUES = 31, 60, 36, 100
_BOLD, _LARGE, _LINK = (
    Font(name="Calibri", size=11, bold=True),
    Font(name="Calibri", size=13, bold=True),
    Font(name="Calibri", size=11, underline="single", color="14508C"),
)
_TINT = PatternFill("solid", fgColor="ECEFF2")
_LEFT, _RIGHT = (Alignment(horizontal=side, vertical="top", wrap_text=True) for side in ("left", "right"))
_HEADER_ROW = 3


def workbook(document: Document) -> bytes:
    book = Workbook()
    book.properties.creator = "pressledger"
    front = book.active
    front.title = "Report"
    front.column_dimensions["A"].width, front.column_dimensions["B"].width = _LABELS, _VALUES
    _across(front, 1, document.title, _LARGE)
    _across(front, 2, document.subtitle)
    for block in document.blocks:
        _add(book, block, "DRAFT: " * document.draft)
    for sheet in book:
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.oddFooter.left.text, sheet.oddFooter.right.text = document.footer, "Page &P of &N"
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def _add(book: Any, block: Block, mark: str) -> None:
    front = book.worksheets[0]
    row = front.max_row + 1
    match block:
        case Heading():
            _across(front, row + 1, block.text, _LARGE)
        case Text():
            _across(front, row, block.text, _BOLD if block.strong else None)
        case Fields():
            for offset, (label, value) in enumerate(block.rows):
                _text(front.cell(row + offset, 1), label, _BOLD)
                _text(front.cell(row + offset, 2), value)
        case Certification():
            _across(front, row + 1, "Certification", _LARGE)
            _across(front, row + 2, block.statement)
            for offset, label in enumerate(block.blanks, row + 3):
                _text(front.cell(offset, 1), label, _BOLD)
                front.cell(offset, 2).border = Border(bottom=Side("thin"))
                front.row_dimensions[offset].height = 30
        case Table() | Chart():
            sheet = book.create_sheet(_sheet_name(block.title, book.sheetnames))
            _text(sheet.cell(1, 1), mark + block.title, _LARGE, wrap=False)
            _table(sheet, block) if isinstance(block, Table) else _chart(sheet, block)
            _text(front.cell(row, 1), block.title, _BOLD)
            link = _text(front.cell(row, 2), f"See the sheet “{sheet.title}”", _LINK)
            link.hyperlink = Hyperlink(ref=link.coordinate, location=f"'{sheet.title}'!A1")


def _table(sheet: Any, table: Table) -> None:
    _text(sheet.cell(2, 1), table.note, wrap=False)
    _headers(
        sheet, table.headers, [max(len(row[n]) for row in table.rows) for n in range(len(table.headers))]
    )
    for number, row in enumerate(table.rows, _HEADER_ROW + 1):
        for column, (header, text) in enumerate(zip(table.headers, row, strict=True), 1):
            cell = sheet.cell(number, column)
            if not header.endswith(">"):
                _text(cell, text)
                continue
            if match := _NUMBER.fullmatch(text):
                # A number that can be added up, and that looks as it does in the PDF.
                cell.value, decimals, unit = float(match[1].replace(",", "")), match[2], match[3]
                cell.number_format = (
                    "#,##0" + (f".{'0' * len(decimals)}" if decimals else "") + (f'" {unit}"' if unit else "")
                )
            else:
                _text(cell, text)
            cell.alignment = _RIGHT


def _chart(sheet: Any, chart: Chart) -> None:
    unit = symbol(chart.unit)
    _headers(
        sheet,
        ["From (site time)", *(f"{trace.label}, {unit}>" for trace in chart.traces)],
        [16] * (len(chart.traces) + 1),
    )
    for row, start in enumerate(chart.edges[:-1]):
        sheet.append([start.replace(tzinfo=None), *(trace.values[row] for trace in chart.traces)])
        sheet.cell(_HEADER_ROW + 1 + row, 1).number_format = "yyyy-mm-dd hh:mm"
    last, plot = _HEADER_ROW + len(chart.edges) - 1, ScatterChart(scatterStyle="lineMarker")
    times = Reference(sheet, 1, _HEADER_ROW + 1, 1, last)
    for column in range(2, len(chart.traces) + 2):
        series = Series(Reference(sheet, column, _HEADER_ROW, column, last), times, title_from_data=True)
        series.smooth, series.graphicalProperties.line.width = False, 12_700  # one point
        plot.series.append(series)
    plot.x_axis.number_format, plot.x_axis.delete, plot.y_axis.delete = "mmm d", False, False
    plot.width, plot.height, plot.legend.position = 26, 11, "b"
    sheet.add_chart(plot, f"{get_column_letter(len(chart.traces) + 3)}{_HEADER_ROW}")


def _headers(sheet: Any, headers: Sequence[str], lengths: Sequence[int]) -> None:
    for column, (header, length) in enumerate(zip(headers, lengths, strict=True), 1):
        cell = _text(sheet.cell(_HEADER_ROW, column), header.rstrip(">"), _BOLD)
        cell.fill, cell.alignment = _TINT, _RIGHT if header.endswith(">") else _LEFT
        sheet.column_dimensions[get_column_letter(column)].width = min(
            max(length, min(len(header), 18)) + 3, _WIDEST
        )
    sheet.freeze_panes, sheet.print_title_rows = f"A{_HEADER_ROW + 1}", f"{_HEADER_ROW}:{_HEADER_ROW}"


def _across(sheet: Any, row: int, text: str, font: Any = None) -> None:
    """A merged cell does not grow with its text, so its height is reckoned."""
    _text(sheet.cell(row, 1), text, font)
    sheet.merge_cells(start_row=row, start_column=1, end_row=row, end_column=2)
    sheet.row_dimensions[row].height = min(18 * (1 + len(text) // (_LABELS + _VALUES - 10)), 400)


def _text(cell: Any, text: str, font: Any = None, wrap: bool = True) -> Any:
    """Stored as text whatever it begins with, and marked so that editing the cell leaves it text."""
    if text:
        cell.value = _NOT_XML.sub("\ufffd", printable(text))
        cell.data_type = "s"
        if text.lstrip().startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True
    if font:
        cell.font = font
    if wrap:
        cell.alignment = _LEFT
    return cell


def _sheet_name(title: str, taken: Sequence[str]) -> str:
    words = _NOT_IN_A_SHEET_NAME.sub(" ", printable(title)).strip()
    room = _LONGEST_SHEET_NAME - len(" 999")
    name = words if len(words) <= room else words[: room + 1].rsplit(" ", 1)[0][:room].rstrip(",")
    names = (f"{name} {number}" if number > 1 else name for number in range(1, len(taken) + 2))
    return next(each for each in names if each.casefold() not in map(str.casefold, taken))
