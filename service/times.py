"""Time is whole milliseconds since 1970 in UTC, everywhere but at the edges."""

from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import TypeAlias

from pressledger.service.errors import InputError

Millis: TypeAlias = int

SECOND = 1_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
# Bounds for an open-ended range: 1900 and 2200.
EARLIEST: Millis = -2_208_988_800_000
LATEST: Millis = 7_258_118_400_000

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_millis(when: datetime | date, zone: tzinfo) -> Millis:
    """A date begins at midnight in `zone`, which is also the zone of a time that has no offset."""
    if not isinstance(when, datetime):
        when = datetime.combine(when, time())
    if when.tzinfo is None:
        when = when.replace(tzinfo=zone)
    return (when - _EPOCH) // timedelta(milliseconds=1)


def local(at: Millis, zone: tzinfo) -> datetime:
    return (_EPOCH + timedelta(milliseconds=int(at))).astimezone(zone)


def stamp(at: Millis, zone: tzinfo) -> datetime:
    """Local time with a fixed offset, which compares rightly in the hour that autumn repeats."""
    when = local(at, zone)
    return when.astimezone(timezone(when.utcoffset() or timedelta()))


def iso(at: Millis, zone: tzinfo) -> str:
    return local(at, zone).isoformat(timespec="milliseconds" if at % SECOND else "seconds")


def wall(at: Millis, zone: tzinfo, seconds: bool = False) -> str:
    """A time for people: 2025-11-03 08:00 CST."""
    return local(at, zone).strftime("%Y-%m-%d %H:%M:%S %Z" if seconds else "%Y-%m-%d %H:%M %Z")


def parse_time(text: str, zone: tzinfo, where: str) -> Millis:
    """An ISO date or time that a person typed. `where` names the flag or field, for the error."""
    try:
        when = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{where}: {text!r} is not a time; write 2025-11-03 or 2025-11-03T08:00") from None
    at = to_millis(when, zone)
    if not EARLIEST <= at <= LATEST:
        raise InputError(f"{where}: {text!r} is not between 1900 and 2200; check the year")
    return at
