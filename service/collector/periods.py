"""Which periods a source owes. Head office has no plant.toml, so it goes by the balances that it holds."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import zip_longest
from typing import NamedTuple

_DAY = timedelta(days=1)
# A site reads its meters past the edge before it closes, and its clocks may have changed since it last did.
_GRACE = timedelta(hours=2)


class Collected(NamedTuple):
    period: str
    first_day: date
    last_day: date
    ends_at: datetime
    ended: bool


def period_name(first: date, last: date) -> str:
    return f"{first:%Y-%m}" if first.day == 1 and last == _month_end(first) else first.isoformat()


def missing_periods(collected: Sequence[Collected], now: datetime) -> Iterator[str]:
    """Of one source, given oldest first: those since its first that are over and have no final balance.

    Each gap is filled with periods like the one before it: months, or the same number of days.
    """
    for known, following in zip_longest(collected, collected[1:]):
        if not known.ended and known.ends_at + _GRACE <= now:
            yield known.period
        monthly = known.period != known.first_day.isoformat()
        first = known.last_day + _DAY
        while following is None or first < following.first_day:
            last = _month_end(first) if monthly else first + (known.last_day - known.first_day)
            if known.ends_at + (last - known.last_day) + _GRACE > now:
                break
            yield f"{first:%Y-%m}" if monthly else first.isoformat()
            first = last + _DAY


def _month_end(day: date) -> date:
    return (day.replace(day=1) + 31 * _DAY).replace(day=1) - _DAY
