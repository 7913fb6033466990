"""A document's pages: US letter, each with the report's name, its place in the whole and the chain's head."""

from io import BytesIO
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib import pagesizes
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Frame,
    KeepTogether,
    PageBreak,
    PageTemplate,
    Paragraph,
)
from reportlab.platypus import Table as Grid

from pressledger.service.reports.document import Certification, Document, Fields, Heading, Text
from pressledger.service.reports.model import Chart
from pressledger.service.reports.pdf.charts import drawing
from pressledger.service.reports.pdf.lettering import ALERT, BOLD, FAINT, INK, PLAIN, Lettering, shortened
from pressledger.service.reports.pdf.tables import grid, labelled
from pressledger.service.views.tables import Table
from pressledger.service.wording import symbol

_MARGIN, _TOP, _BOTTOM = 46.0, 54.0, 50.0
_KEPT_WHOLE = 200.0  # points: a table no taller than this is not split
_SPELLED_OUT = (
    "Some characters cannot be printed in this font, and are shown by their Unicode numbers, as in [U+4E2D]. "
    "The xlsx and JSON forms of this report have them as they were written."
)


def _style(font: str, size: float, before: float, after: float, colour: Any = INK) -> Any:
    return ParagraphStyle(
        "",
        fontName=font,
        fontSize=size,
        leading=1.25 * size,
        spaceBefore=before,
        spaceAfter=after,
        textColor=colour,
    )


_TITLE, _SUBTITLE = _style(BOLD, 15, 0, 3), _style(PLAIN, 10.5, 0, 8, FAINT)
_HEADING, _CAPTION = _style(BOLD, 11.5, 14, 3), _style(BOLD, 9, 11, 3)
_TEXT, _STRONG, _NOTE = _style(PLAIN, 9, 6, 2), _style(BOLD, 9, 7, 2), _style(PLAIN, 7.5, 3, 5, FAINT)


def pdf(document: Document) -> bytes:
    return _Setter(document).set()


class _Setter:
    def __init__(self, document: Document) -> None:
        self._document, self._letter = document, Lettering()
        self._size = pagesizes.landscape(pagesizes.letter) if document.wide else pagesizes.letter
        self._room = self._size[0] - 2 * _MARGIN

    def set(self) -> bytes:
        document, file = self._document, BytesIO()
        # Each group stays on one page: a heading with what follows it, a signature with what precedes it.
        groups = [[self._paragraph(document.title, _TITLE), self._paragraph(document.subtitle, _SUBTITLE)]]
        lead: list[Any] = []
        for block in document.blocks:
            if isinstance(block, Heading):
                groups += [[PageBreak()]] * block.new_page
                lead.append(self._paragraph(block.text, _HEADING))
            else:
                groups += self._groups(block, groups.pop() if isinstance(block, Certification) else lead)
                lead = []
        if self._letter.spelled_out:
            groups[0].append(self._paragraph(_SPELLED_OUT, _TEXT))
        story = [KeepTogether(group) if len(group) > 1 else group[0] for group in groups]

        frame = Frame(_MARGIN, _BOTTOM, self._room, self._size[1] - _TOP - _BOTTOM, 0, 0, 0, 0)
        BaseDocTemplate(
            file,
            pagesize=self._size,
            pageTemplates=[PageTemplate(frames=[frame], onPage=self._margins)],
            title=f"{document.title}: {document.subtitle}",
            author="",
            subject="",
            creator="pressledger",
            initialFontName=PLAIN,
        ).build(story, canvasmaker=_CountingCanvas)
        return file.getvalue()

    def _paragraph(self, text: str, style: Any) -> Any:
        return Paragraph(escape(self._letter(text)).replace("\n", "<br/>"), style)

    def _groups(
        self, block: Text | Fields | Table | Chart | Certification, lead: list[Any]
    ) -> list[list[Any]]:
        letter = self._letter
        match block:
            case Text():
                return [[*lead, self._paragraph(block.text, _STRONG if block.strong else _TEXT)]]
            case Fields():
                rows = [(letter(label), letter(value)) for label, value in block.rows]
                return self._tabled(lead, labelled(rows, self._room), [])
            case Table():
                cells = [[letter(cell) for cell in row] for row in block.rows]
                table = grid([letter(header) for header in block.headers], cells, self._room)
                note = [self._paragraph(block.note, _NOTE)] if block.note else []
                return self._tabled([*lead, self._paragraph(block.title, _CAPTION)], table, note)
            case Chart():
                caption = self._paragraph(f"{block.title}, in {symbol(block.unit)}", _CAPTION)
                return [[*lead, caption, drawing(block, self._room, letter)]]
            case Certification():
                heading = self._paragraph("Certification", _HEADING)
                return [[*lead, heading, self._paragraph(block.statement, _TEXT), self._blanks(block)]]

    def _tabled(self, before: list[Any], table: Any, after: list[Any]) -> list[list[Any]]:
        if table.wrap(self._room, _KEPT_WHOLE + 1)[1] <= _KEPT_WHOLE:
            return [[*before, table, *after]]
        return [[each] for each in (CondPageBreak(130), *before, table, *after)]

    def _blanks(self, block: Certification) -> Any:
        """Two to a line, each with its label under a rule."""
        labels = [(block.blanks[n], "", block.blanks[n + 1]) for n in range(0, len(block.blanks), 2)]
        style = [
            ("FONT", (0, 0), (-1, -1), PLAIN, 7.5),
            ("TEXTCOLOR", (0, 0), (-1, -1), FAINT),
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("LEFTPADDING", (0, 0), (-1, -1), 0),
            *(("LINEABOVE", (column, 1), (column, -1), 0.6, INK) for column in (0, 2)),
        ]
        widths = [share * self._room for share in (0.56, 0.06, 0.38)]
        return Grid([("", "", ""), *labels], widths, [30, *[42] * (len(labels) - 1), 16], style)

    def _margins(self, canvas: Any, _: Any) -> None:
        document, (across, up) = self._document, self._size
        canvas.saveState()
        if document.draft:
            canvas.setFont(BOLD, 9)
            canvas.setFillColor(ALERT)
            canvas.drawRightString(across - _MARGIN, up - 36, "DRAFT: not ready to sign")
        canvas.setFillColor(FAINT)
        canvas.setFont(PLAIN, 7.5)
        if canvas.getPageNumber() > 1:
            name = self._letter(f"{document.subtitle} · {document.title}")
            canvas.drawString(_MARGIN, up - 36, shortened(name, PLAIN, 7.5, self._room - 130))
        canvas.setFont(PLAIN, 6.5)
        canvas.drawString(_MARGIN, 30, document.footer)
        canvas.drawRightString(across - _MARGIN - 14, 30, f"Page {canvas.getPageNumber()} of")
        canvas.translate(across - _MARGIN - 12, 30)
        canvas.doForm(_CountingCanvas.TOTAL)
        canvas.restoreState()


class _CountingCanvas(Canvas):  # type: ignore[misc]
    """Each page refers to the number of pages, which is drawn once it is known."""

    TOTAL = "pages"

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        self.beginForm(self.TOTAL, lowery=-4)
        self.setFont(PLAIN, 6.5)
        self.setFillColor(FAINT)
        self.drawString(0, 0, str(pages))
        self.endForm()
        super().save()
