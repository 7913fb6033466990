"""Templates, and the few words and shapes that only the page needs. Whatever is put in is escaped."""

import datetime as dt
import math
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from pressledger.service import wording
from pressledger.service.overview.model import MonitorView
from pressledger.service.plant.model import Plant
from pressledger.service.views.balance import margin, ruled_out
from pressledger.service.views.tables import when
from pressledger.service.web.exchange import MOST_UPLOAD, Question, Reply, link


class Gauge(NamedTuple):
    """Places on a scale of 0 to 100."""

    low: float  # what is allowed lies between these two
    high: float
    average: float | None
    value: float | None


def gauge(monitor: MonitorView) -> Gauge | None:
    """The scale depends on the limits alone, so that a pointer's place always means the same."""
    bounds = [bound for bound in (monitor.low, monitor.high) if bound is not None]
    if not bounds:
        return None
    centre = sum(bounds) / len(bounds)
    share = 0.1 if monitor.unit in ("degF", "degC", "K") and monitor.parameter != "rise" else 1.5
    reach = (bounds[-1] - bounds[0]) or share * abs(centre) or 1.0

    def place(value: float) -> float:
        return round(min(max(50 + 50 * (value - centre) / reach, 2), 98), 1)

    return Gauge(
        0 if monitor.low is None else place(monitor.low),
        100 if monitor.high is None else place(monitor.high),
        None if monitor.average is None else place(monitor.average),
        None if monitor.value is None else place(monitor.value),
    )


def steady(value: float | None, like: float | None) -> str:
    """With as many decimals at each refresh, so that the digits stay in their places."""
    if value is None:
        return "unknown"
    size = abs(like or value) or 1.0
    return f"{value:z,.{min(max(1, 2 - math.floor(math.log10(size))), 6)}f}".replace("-", "−")


def lately(at: dt.datetime, now: dt.datetime) -> str:
    """The time, with the day unless that is today."""
    return f"{at:%H:%M}" if at.date() == now.date() else f"{at:%Y-%m-%d %H:%M}"


def sentence(text: str) -> str:
    """Messages are written to follow a file's or a flag's name. On the page they stand alone."""
    first = text.partition(" ")[0]
    return text[:1].upper() + text[1:] if first in _OPENINGS else text


_OPENINGS = frozenset({"a", "an", "the", "no", "there", "say", "give", "choose", "it", "this"})

_TEMPLATES = Environment(
    loader=PackageLoader("pressledger.service.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(
    {each.__name__: each for each in (gauge, steady, lately, sentence, link, margin, ruled_out, when)},
    **{name: getattr(wording, name) for name in ("amount", "duration", "figure", "number", "symbol")},
    most_upload=MOST_UPLOAD,
)


def render(template: str, plant: Plant, question: Question, **values: Any) -> str:
    shared = {"plant": plant, "units": plant.site.units, "question": question, "visitor": question.visitor}
    return _TEMPLATES.get_template(template).render(shared | values)


def page(template: str, plant: Plant, question: Question, status: int = 200, **values: Any) -> Reply:
    return Reply(render(template, plant, question, **values).encode(errors="replace"), "text/html", status)
