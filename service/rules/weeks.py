"""A period's movements week by week, as 60.433(a)(5) asks them to be kept."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal

from pressledger.service.plant.fields import Use
from pressledger.service.rules.results import Line, Result
from pressledger.service.rules.terms import Term

_MASSES = ("kg", "voc", "water", "volatile", "solids", "hap")


class WeekLine(Result):
    """What went one way of one material from Monday to Sunday, within the period. Masses are in kg."""

    first_day: dt.date
    last_day: dt.date
    use: Use
    material: str
    where: str  # a press or a control
    amount: float
    unit: Literal["kg", "L"]
    temperature: float | None  # °C, weighted by amount
    kg: float | None
    voc: float | None
    water: float | None
    volatile: float | None
    solids: float | None
    hap: float | None


def by_week(lines: Iterable[Line], term: Term) -> list[WeekLine]:
    """Amounts with a temperature are kept apart from those without, so that none is given another's."""
    groups: dict[tuple[dt.date, Use, str, str, str, bool], list[Line]] = defaultdict(list)
    for line in lines:
        monday, where = line.date - dt.timedelta(line.date.weekday()), line.press or line.control or ""
        groups[monday, line.use, line.material, where, line.unit, line.temperature is None].append(line)
    return [
        WeekLine(
            first_day=max(monday, term.first_day),
            last_day=min(monday + dt.timedelta(6), term.last_day),
            use=use,
            material=material,
            where=where,
            amount=sum(line.amount for line in its),
            unit=its[0].unit,
            temperature=mean_temperature(its),
            **{name: _total([getattr(line, name) for line in its]) for name in _MASSES},
        )
        for (monday, use, material, where, *_), its in sorted(groups.items())
    ]


def mean_temperature(lines: Iterable[Line]) -> float | None:
    known = [(abs(line.amount), line.temperature) for line in lines if line.temperature is not None]
    weight = sum(amount for amount, _ in known)
    return sum(amount * temperature for amount, temperature in known) / weight if weight else None


def _total(masses: Sequence[float | None]) -> float | None:
    known = [mass for mass in masses if mass is not None]
    return sum(known) if len(known) == len(masses) else None
