"""Tables. Cells are wrapped here and drawn as plain strings, which is quick and leaves no room for markup."""

from collections.abc import Sequence
from typing import Any

from reportlab.platypus import LongTable

from pressledger.service.reports.pdf.lettering import BOLD, INK, PLAIN, RULE, TINT, width, words, wrapped

_SIZES = (8.0, 7.5, 7.0, 6.5, 6.0)  # the first at which no word must be broken
_PADDING = 4.5
_AIR = 22.0  # the most that a column is widened by for looks
_LONGEST_WORD = 80.0  # points; one that is longer is broken rather than squeeze the other columns
_TALLEST_ROW = 24  # lines; a taller one goes on as another row, so that it can cross a page
_LABELS = 0.29  # of the page's width


def grid(headers: Sequence[str], rows: Sequence[Sequence[str]], room: float) -> Any:
    """A header that ends in > is a column of numbers. The headers are repeated on each page."""
    numeric, titles = [each.endswith(">") for each in headers], [each.rstrip(">") for each in headers]
    size, widths = _fitted(titles, rows, numeric, room)
    commands = [
        ("FONT", (0, 0), (-1, 0), BOLD, size, 1.2 * size),
        ("BACKGROUND", (0, 0), (-1, 0), TINT),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        ("LINEBELOW", (0, 0), (-1, 0), 0.6, INK),
        *(("ALIGN", (n, 0), (n, -1), "RIGHT") for n, right in enumerate(numeric) if right),
    ]
    lines = [_lines(titles, [BOLD] * len(titles), size, widths)]
    lines += (_lines(row, [PLAIN] * len(titles), size, widths) for row in rows)
    table = _table(lines, widths, size, commands, repeated=1)
    table.spaceAfter = 3
    return table


def labelled(rows: Sequence[tuple[str, str]], room: float) -> Any:
    size, widths = 8.5, [min(_LABELS * room, 160), room - min(_LABELS * room, 160)]
    lines = [_lines(row, (BOLD, PLAIN), size, widths) for row in rows]
    return _table(lines, widths, size, [("FONT", (0, 0), (0, -1), BOLD, size, 1.2 * size)], repeated=0)


def _lines(row: Sequence[str], fonts: Sequence[str], size: float, widths: Sequence[float]) -> list[list[str]]:
    cells = zip(row, fonts, widths, strict=True)
    return [wrapped(cell, font, size, room - 2 * _PADDING + 0.01) for cell, font, room in cells]


def _table(
    lines: Sequence[list[list[str]]],
    widths: Sequence[float],
    size: float,
    commands: Sequence[Any],
    repeated: int,
) -> Any:
    cells, heights = [], []
    for row in lines:
        tallest = max(map(len, row))
        for first in range(0, tallest, _TALLEST_ROW):
            cells.append(["\n".join(cell[first : first + _TALLEST_ROW]) for cell in row])
            heights.append(1.2 * size * min(tallest - first, _TALLEST_ROW) + 4.5)
    style = [
        ("FONT", (0, 0), (-1, -1), PLAIN, size, 1.2 * size),
        ("TEXTCOLOR", (0, 0), (-1, -1), INK),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.25, RULE),
        *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")),
        *commands,
    ]
    return LongTable(cells, widths, heights, style, repeatRows=repeated, hAlign="LEFT")


def _fitted(
    titles: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[bool], room: float
) -> tuple[float, list[float]]:
    """Narrow columns get all that they want; the widest share what is left."""
    least, most = [], []  # at a size of one point
    for title, right, *cells in zip(titles, numeric, *rows, strict=True):
        lines = {line for cell in cells for line in cell.split("\n")}
        unbroken = lines if right else {word for line in lines for word in words(line)}
        heading = max((width(word, BOLD, 1) for word in title.split()), default=0.0)
        least.append(
            max([heading, *(min(width(word, PLAIN, 1), _LONGEST_WORD / _SIZES[0]) for word in unbroken)])
        )
        most.append(max([least[-1], *(width(line, PLAIN, 1) for line in lines)]))
    space = room - 2 * _PADDING * len(titles)
    size = next((each for each in _SIZES if 1.15 * each * sum(least) <= space), _SIZES[-1])

    def widths(cap: float) -> list[float]:
        return [size * max(low, min(high, cap)) for low, high in zip(least, most, strict=True)]

    cap = max(most)
    while cap > 1 and sum(widths(cap)) > space:
        cap *= 0.98
    chosen = widths(cap)
    spare = space - sum(chosen)
    if spare < 0:
        return size, [each * space / sum(chosen) + 2 * _PADDING for each in chosen]
    # What is over goes to headers that would be folded, then a little to each column, then to the widest.
    wants = [max(width(title, BOLD, size) - each, 0.0) for title, each in zip(titles, chosen, strict=True)]
    granted = min(1.0, spare / sum(wants)) if sum(wants) else 0.0
    chosen = [each + granted * want for each, want in zip(chosen, wants, strict=True)]
    air = min((space - sum(chosen)) / len(chosen), _AIR)
    chosen = [each + air for each in chosen]
    chosen[chosen.index(max(chosen))] += space - sum(chosen)
    return size, [each + 2 * _PADDING for each in chosen]
