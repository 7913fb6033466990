"""What the pages read from an address."""

import datetime as dt
from collections.abc import Mapping
from typing import NamedTuple

from pressledger.service.compliance.entering import known
from pressledger.service.compliance.history import History
from pressledger.service.compliance.trends import LONGEST
from pressledger.service.errors import InputError
from pressledger.service.rules.periods import Period, parse_period
from pressledger.service.times import DAY, Millis, local, parse_time, to_millis


def time_range(history: History, query: Mapping[str, str], usual: int) -> tuple[Millis, Millis]:
    """`from` and `to`, as the commands take them. Without `from` it is of the usual length."""
    zone = history.plant.zone
    end = parse_time(query["to"], zone, "to") if query.get("to") else history.now + 1
    start = parse_time(query["from"], zone, "from") if query.get("from") else end - usual
    if end <= start:
        raise InputError("the range ends before it begins; check its two times")
    if end - start > LONGEST:
        raise InputError(f"a range can cover {LONGEST // DAY} days at most; ask for it in parts")
    return start, end


class Days(NamedTuple):
    first: dt.date
    last: dt.date
    start: Millis
    end: Millis


def days(history: History, query: Mapping[str, str], usual: int) -> Days:
    """`first` and `last`, which is included, as a person picks them."""
    zone = history.plant.zone
    last = day(history, query.get("last"), "To")
    first = day(history, query["first"], "From") if query.get("first") else last - dt.timedelta(usual - 1)
    after = last + dt.timedelta(1)
    time_range(history, {"from": str(first), "to": str(after)}, 0)
    return Days(first, last, to_millis(first, zone), to_millis(after, zone))


def day(history: History, text: str | None = None, where: str = "Date") -> dt.date:
    """Today, unless it is given."""
    zone = history.plant.zone
    return local(parse_time(text, zone, where) if text else history.now, zone).date()


def period_day(history: History, query: Mapping[str, str]) -> dt.date:
    return parse_period(query["period"]) if query.get("period") else day(history)


def periods(history: History, query: Mapping[str, str]) -> dict[str, Period]:
    """Of `source`, or else of every source, on the day that `period` names."""
    plant, its_day = history.plant, period_day(history, query)
    names = [known("source", query["source"], plant.sources)] if query.get("source") else plant.sources
    return {name: Period.of(plant, name, its_day) for name in names}


def whole_number(text: str, where: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 16):
        raise InputError(f"{where}: {text[:40]!r} is not a whole number; write one such as 12")
    return int(text)
