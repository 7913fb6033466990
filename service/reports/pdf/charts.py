"""A chart against time. A gap in the values is a gap in the line."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from itertools import cycle, groupby, pairwise
from typing import Any

from reportlab.graphics.shapes import Circle, Drawing, Line, PolyLine, Rect, String
from reportlab.lib import colors

from pressledger.service.reports.model import Chart
from pressledger.service.reports.pdf.lettering import (
    ALERT,
    FAINT,
    INK,
    PLAIN,
    RULE,
    TINT,
    Lettering,
    shortened,
    width,
)
from pressledger.service.wording import number

_HEIGHT, _LEFT, _BOTTOM, _TOP, _SIZE = 170.0, 46.0, 32.0, 6.0, 7.0
_SHADE = colors.Color(0.85, 0.2, 0.15, alpha=0.2)
# Told apart by their dashes too, for a printer with no colour.
_AVERAGES = (("#14508c", None), ("#1b7a4a", (4, 1.5)), ("#8a5a00", (1, 1.5)), ("#6a3d9a", (5, 1.5, 1, 1.5)))


def drawing(chart: Chart, room: float, letter: Lettering) -> Any:
    known = [value for trace in chart.traces for value in trace.values if value is not None]
    ticks, start, end = (
        _ticks(min(known, default=0.0), max(known, default=1.0)),
        chart.edges[0],
        chart.edges[-1],
    )

    def x(at: datetime) -> float:
        return _LEFT + (room - _LEFT - 2) * min(max((at - start) / (end - start), 0.0), 1.0)

    def y(value: float) -> float:
        return _BOTTOM + (_HEIGHT - _BOTTOM - _TOP) * (value - ticks[0]) / (ticks[-1] - ticks[0])

    shading = [
        Rect(
            x(first),
            _BOTTOM,
            max(x(last) - x(first), 0.8),
            y(ticks[-1]) - _BOTTOM,
            fillColor=_SHADE,
            strokeColor=None,
        )
        for first, last in chart.excursions
    ]
    shapes = []
    for tick in ticks:
        shapes.append(Line(_LEFT, y(tick), x(end), y(tick), strokeColor=RULE, strokeWidth=0.25))
        shapes.append(_label(_LEFT - 4, y(tick) - 2.5, number(tick, 6), "end"))
    for day, edges in groupby(chart.edges[:-1], key=datetime.date):
        left = x(next(edges))
        shapes.append(Line(left, _BOTTOM - 3, left, y(ticks[-1]), strokeColor=TINT, strokeWidth=0.4))
        if (day - start.date()).days % 2 == 0:
            shapes.append(_label(left + 1, _BOTTOM - 11, f"{day:%b} {day.day}", "start"))

    shapes += shading
    middles = [(x(first) + x(last)) / 2 for first, last in pairwise(chart.edges)]
    left, averages = _LEFT, cycle(_AVERAGES)
    for trace in chart.traces:
        style = _style(trace.role, averages)
        shapes += _line(middles, trace.values, y, style)
        label = shortened(letter(trace.label), PLAIN, _SIZE, (room - _LEFT) / 4 - 32)
        shapes += (Line(left, 6.5, left + 16, 6.5, **style), _label(left + 20, 4, label, "start"))
        left += width(label, PLAIN, _SIZE) + 32
    if chart.excursions:
        shapes += (
            Rect(left, 3, 16, 7, fillColor=_SHADE, strokeColor=None),
            _label(left + 20, 4, "Excursion", "start"),
        )
    shapes.append(Line(_LEFT, _BOTTOM, x(end), _BOTTOM, strokeColor=INK, strokeWidth=0.5))
    return Drawing(room, _HEIGHT, *shapes)


def _style(role: str, averages: Iterator[tuple[str, tuple[float, ...] | None]]) -> dict[str, Any]:
    if role == "value":
        return {"strokeColor": colors.HexColor("#9aa3ab"), "strokeWidth": 0.5}
    if role == "limit":
        return {"strokeColor": ALERT, "strokeWidth": 0.8, "strokeDashArray": (6, 2)}
    colour, dashes = next(averages)
    return {"strokeColor": colors.HexColor(colour), "strokeWidth": 1.0, "strokeDashArray": dashes}


def _line(
    xs: Sequence[float], values: Sequence[float | None], y: Callable[[float], float], style: dict[str, Any]
) -> Iterator[Any]:
    for _, run in groupby(zip(xs, values, strict=True), key=lambda point: point[1] is None):
        points = [(at, y(value)) for at, value in run if value is not None]
        if len(points) == 1:
            yield Circle(
                *points[0], 1.2 * style["strokeWidth"], fillColor=style["strokeColor"], strokeColor=None
            )
        elif points:
            yield PolyLine([each for point in points for each in point], strokeLineJoin=1, **style)


def _label(x: float, y: float, text: str, anchor: str) -> Any:
    return String(x, y, text, fontName=PLAIN, fontSize=_SIZE, fillColor=FAINT, textAnchor=anchor)


def _ticks(low: float, high: float) -> list[float]:
    """About five round numbers that take in both, with a little air."""
    air = max(0.04 * (high - low), 0.002 * max(abs(low), abs(high))) or 1.0
    rough = (high - low + 2 * air) / 5
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 2.5, 5, 10) if each * power >= rough)
    return [n * step for n in range(math.floor((low - air) / step), math.ceil((high + air) / step) + 1)]
