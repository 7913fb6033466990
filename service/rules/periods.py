"""The periods that balances are kept in. Each begins at midnight in the site's zone."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from functools import cached_property
from typing import Self

from pressledger.service.errors import InputError
from pressledger.service.plant.model import Plant
from pressledger.service.times import Millis, local, to_millis


@dataclass(frozen=True)
class Period:
    first_day: date
    zone: tzinfo
    days: int | None = None  # None: a calendar month

    @classmethod
    def of(cls, plant: Plant, source: str, day: date) -> Self:
        """The source's period that holds the day."""
        fixed = plant.sources[source].period
        if fixed is None:
            return cls(day.replace(day=1), plant.zone)
        return cls(day - timedelta((day - fixed.since).days % fixed.days), plant.zone, fixed.days)

    @classmethod
    def at(cls, plant: Plant, source: str, at: Millis) -> Self:
        return cls.of(plant, source, local(at, plant.zone).date())

    def shifted(self, periods: int) -> Self:
        if self.days:
            return type(self)(self.first_day + timedelta(periods * self.days), self.zone, self.days)
        year, month = divmod(12 * self.first_day.year + self.first_day.month - 1 + periods, 12)
        return type(self)(date(year, month + 1, 1), self.zone)

    def until(self, stop: "Period") -> Iterator["Period"]:
        """This period and those after it, up to but without `stop`."""
        period = self
        while period.first_day < stop.first_day:
            yield period
            period = period.shifted(1)

    @property
    def name(self) -> str:
        return self.first_day.isoformat() if self.days else f"{self.first_day:%Y-%m}"

    @cached_property
    def last_day(self) -> date:
        return self.shifted(1).first_day - timedelta(1)

    @cached_property
    def start(self) -> Millis:
        return to_millis(self.first_day, self.zone)

    @cached_property
    def end(self) -> Millis:
        return to_millis(self.last_day + timedelta(1), self.zone)

    @property
    def dates(self) -> list[date]:
        return [self.first_day + timedelta(n) for n in range((self.last_day - self.first_day).days + 1)]


def parse_period(text: str) -> date:
    """The day that PERIOD names. A month stands for its first day."""
    if match := re.fullmatch(r"(\d{4})-(\d\d?)(?:-(\d\d?))?", text.strip()):
        try:
            day = date(int(match[1]), int(match[2]), int(match[3] or 1))
        except ValueError:
            pass
        else:
            if 1970 < day.year < 2190:
                return day
    raise InputError(
        f"PERIOD: {text!r} is not a period; write 2025-11, or a date inside it such as 2025-11-20"
    )
