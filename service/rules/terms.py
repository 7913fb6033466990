"""The runs of days that reports cover, and the calendar arithmetic of their due dates."""

import re
from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from typing import Self

from pressledger.service.rules.periods import Period
from pressledger.service.times import Millis, to_millis

MONTH, QUARTER, HALF = 1, 3, 6  # in months
DAYS_TO_REPORT = 30  # 60.7(c), 63.10(e)(3)(v)


@dataclass(frozen=True, slots=True)
class Term:
    name: str
    first_day: date
    last_day: date

    @classmethod
    def of(cls, months: int, day: date) -> Self:
        """The calendar month, quarter or half-year that holds the day."""
        index = (day.month - 1) // months
        first = date(day.year, index * months + 1, 1)
        part = {MONTH: f"{index + 1:02}", QUARTER: f"Q{index + 1}", HALF: f"H{index + 1}"}[months]
        return cls(f"{day.year}-{part}", first, months_after(first, months) - timedelta(1))

    @classmethod
    def of_period(cls, period: Period) -> Self:
        return cls(period.name, period.first_day, period.last_day)

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """2025-11, 2025-Q4 or 2025-H2; None for anything else."""
        match = re.fullmatch(r"(\d{4})-([QH]?)(\d\d?)", text.strip().upper(), re.ASCII)
        if not match:
            return None
        year, months, number = int(match[1]), {"": MONTH, "Q": QUARTER, "H": HALF}[match[2]], int(match[3])
        if not (1970 < year < 2190 and 1 <= number * months <= 12):
            return None
        return cls.of(months, date(year, number * months, 1))

    @property
    def day_after(self) -> date:
        return self.last_day + timedelta(1)

    @property
    def report_due(self) -> date:
        return self.last_day + timedelta(DAYS_TO_REPORT)

    def span(self, zone: tzinfo) -> tuple[Millis, Millis]:
        return to_millis(self.first_day, zone), to_millis(self.day_after, zone)

    def __contains__(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day


def terms(months: int, first_day: date, last_day: date) -> Iterator[Term]:
    """The months, quarters or half-years that hold any of these days."""
    term = Term.of(months, first_day)
    while term.first_day <= last_day:
        yield term
        term = Term.of(months, term.day_after)


def months_after(day: date, months: int) -> date:
    """The same day of that month, or its last if it is shorter."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
